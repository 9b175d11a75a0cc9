package remote

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
)

// nginx and a real registry are in the e2e package. These servers behave as those would not.
func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func open(t *testing.T, address string, access Access) Source {
	t.Helper()
	source, err := Open(address, access)
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func TestBadAnswersAreErrorsWithoutSecrets(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"403 Forbidden; check the credentials": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, r.Header.Get("Authorization"), http.StatusForbidden)
		},
		"304":             func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotModified) },
		"read to its end": func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "9") },
		"larger than": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", strconv.Itoa(MaxArchive+1))
		},
		"redirects": func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/?sig=secret", http.StatusFound) },
		"EOF":       func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		source := open(t, serve(t, handler)+"/b?sig=secret", Access{Token: "secret"})
		_, _, err := source.Fetch(t.Context(), "")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error()+source.String(), "secret") {
			t.Errorf("%s gave the error %v, want %q and no secret", source, err, want)
		}
	}
}

func TestARedirectToAnotherHostGetsNoCredentials(t *testing.T) {
	storage := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write([]byte("got:" + r.Header.Get("Authorization") + r.Referer()))
	})
	front := serve(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, storage, http.StatusFound) })
	got, _, err := open(t, front+"/b?sig=secret", Access{Token: "secret"}).Fetch(t.Context(), "")
	if string(got) != "got:" || err != nil {
		t.Errorf("the other host %s, with the error %v", got, err)
	}
}

func TestTheTokenFileIsReadForEachFetch(t *testing.T) {
	address := serve(t, func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(r.Header.Get("Authorization"))) })
	file := filepath.Join(t.TempDir(), "token")
	var source Source
	for text, want := range map[string]string{"one\n": "one", "\ufefftwo\r\n": "two", "\xff\xfe3\x00\r\x00\n\x00": "3"} {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if source == nil {
			source = open(t, address, Access{TokenFile: file})
		}
		if got, _, err := source.Fetch(t.Context(), ""); string(got) != "Bearer "+want || err != nil {
			t.Errorf("%q was sent as %q, with the error %v", text, got, err)
		}
	}
}

func TestBadAddresses(t *testing.T) {
	for _, address := range []string{
		"ftp://h.example/b", "https://", "https://u:secret@h.example/b", "oci://u:secret@h.example/b:1", "oci://h.example", "oci://h.example/B:1",
	} {
		if _, err := Open(address, Access{}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave the error %v", address, err)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestAnEndlessBodyIsCutOff(t *testing.T) {
	if _, err := ReadArchive(endless{}); !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v, want %v", err, ErrTooLarge)
	}
}

// ECR answers 403, not 401, to a password that has expired.
func TestARegistrysCredentialIsReadAgainWhenItIsRefused(t *testing.T) {
	const digest = "sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	var valid atomic.Value
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch _, password, given := r.BasicAuth(); {
		case !given:
			w.Header().Set("WWW-Authenticate", `Basic realm="registry"`)
			w.WriteHeader(http.StatusUnauthorized)
		case password != valid.Load():
			w.WriteHeader(http.StatusForbidden)
		default:
			w.Header().Set("Content-Type", "application/vnd.oci.image.manifest.v1+json")
			w.Header().Set("Content-Length", "0")
			w.Header().Set("Docker-Content-Digest", digest)
		}
	})
	file := filepath.Join(t.TempDir(), "token")
	var source Source
	for _, password := range []string{"first", "second"} {
		valid.Store(password)
		if err := os.WriteFile(file, []byte(password), 0o600); err != nil {
			t.Fatal(err)
		}
		if source == nil {
			source = open(t, strings.Replace(address, "http", "oci", 1)+"/policy:live", Access{Username: "AWS", TokenFile: file, PlainHTTP: true})
		}
		if _, tag, err := source.Fetch(t.Context(), digest); tag != digest || err != nil {
			t.Errorf("with the %s password: got %q, %v", password, tag, err)
		}
	}
}
