package verifier

import (
	"crypto/sha256"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

func vectorPath(t *testing.T, name string) string {
	t.Helper()
	return vectors.OutsidePath(t, "sigilum/"+name)
}

func readVectors[T any](t *testing.T, name string) (file T) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(vectorPath(t, name))), &file); err != nil {
		t.Fatal(err)
	}
	return file
}

type requestVectors struct {
	Now  int64
	Keys []struct {
		Namespace string
		PublicKey string `json:"public_key"`
		KeyID     string `json:"key_id"`
		Multibase string `json:"public_key_multibase"`
	}
	Cases []struct {
		Name       string
		SignedBy   string   `json:"signed_by"`
		SeenNonces []string `json:"seen_nonces"`
		Base       string   `json:"signature_base"`
		Request    struct {
			Method, URL string
			Headers     map[string]string
			Body        []byte `json:"body_base64"`
		}
		Expect struct {
			Valid, Approved bool
			Code, Tool      string
			Arguments       any
		}
	}
}

func headerOf(fields map[string]string) http.Header {
	header := http.Header{}
	for name, value := range fields {
		header.Set(name, value)
	}
	return header
}

func TestRequestVectors(t *testing.T) {
	t.Parallel()
	file, page := readVectors[requestVectors](t, "requests.json"), vectorPath(t, "approved-claims.json")
	feed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, page) }))
	defer feed.Close()
	r := must(start(t, registryFlags(t, feed.URL, "--sigilum-origin", testOrigin+":8443")...))
	r.signers = indexSigners([]format.Identity{entry("fixture-alice", "worker", "", "{}")})
	for _, c := range file.Cases {
		r.uses.Clear()
		for _, nonce := range c.SeenNonces {
			seen := &sigilum.SignedRequest{Profile: &sigilum.Profile{Namespace: "fixture-alice"}, Parameters: sigilum.Parameters{Nonce: nonce}}
			if err := r.spendNonce(t.Context(), seen); err != nil {
				t.Fatal(err)
			}
		}
		// No header can say which scheme was used: the operator does.
		r.origins[1].scheme, _, _ = strings.Cut(c.Request.URL, ":")
		m := message(c.Request.Method, c.Request.URL, headerOf(c.Request.Headers), string(c.Request.Body))
		m.Now = time.Unix(file.Now, 0)
		opened, err := r.open(m)
		want := c.Expect.Code
		switch {
		case !c.Expect.Valid:
		case !c.Expect.Approved:
			want = "AUTH_CLAIM_REQUIRED"
		case !strings.HasSuffix(c.Request.URL, "/call") && c.Expect.Tool == "":
			want = "no_tool"
		}
		if reasonOf(err) != want {
			t.Errorf("%s: got %q (%v), want %q", c.Name, reasonOf(err), err, want)
		}
		if c.Expect.Valid && m.Record.MessageDigest != sha256.Sum256([]byte(c.Base)) {
			t.Errorf("%s: other bytes were verified than\n%s", c.Name, c.Base)
		}
		arguments := string(must(json.Marshal(c.Expect.Arguments)))
		if c.Expect.Tool != "" && (opened.Call.Tool != c.Expect.Tool || opened.Call.Arguments.Raw() != arguments) {
			t.Errorf("%s: the call is %s %s", c.Name, opened.Call.Tool, opened.Call.Arguments.Raw())
		}
	}
	for _, key := range file.Keys {
		if raw := must(sigilum.DecodeKey(key.PublicKey)); sigilum.KeyIDOf(key.Namespace, raw) != key.KeyID || multibase(raw) != key.Multibase {
			t.Errorf("%s has the id %s and the multibase %s", key.KeyID, sigilum.KeyIDOf(key.Namespace, raw), multibase(raw))
		}
	}
}

// Ed25519 is deterministic, so equal headers show that the SDK would accept ours.
func TestWeSignAsTheGoSDKDoes(t *testing.T) {
	t.Parallel()
	id, compared := must(sigilum.LoadIdentity(vectorPath(t, "identity-record-v1.json"))), 0
	for _, c := range readVectors[requestVectors](t, "requests.json").Cases {
		theirs := headerOf(c.Request.Headers)
		if !c.Expect.Valid || c.SignedBy != "go" || strings.HasPrefix(c.Name, "certificate-") || theirs.Get(sigilum.KeyHeader) != id.PublicKey() {
			continue
		}
		p := must(sigilum.ReadParameters(theirs.Get(sigilum.InputHeader)))
		ours := must(id.Sign(c.Request.Method, c.Request.URL, c.Request.Body, sigilum.SignOptions{
			Subject: theirs.Get(sigilum.SubjectHeader), AgentID: theirs.Get(sigilum.AgentIDHeader), Created: time.Unix(p.Created, 0), Nonce: p.Nonce,
		}))
		if compared++; !reflect.DeepEqual(ours, theirs) {
			t.Errorf("%s: we sign\n%v\nand the SDK\n%v", c.Name, ours, theirs)
		}
	}
	if compared < 10 {
		t.Errorf("only %d requests were compared", compared)
	}
}

func TestProfileVectors(t *testing.T) {
	t.Parallel()
	file := readVectors[struct {
		Vectors []struct {
			Name, Method, URL, Body string
			Target                  string   `json:"expected_target_uri"`
			Digest                  string   `json:"expected_content_digest"`
			Components              []string `json:"expected_components"`
		}
		Negative []struct {
			Name, Mutation, Field, Value string
			Source                       string `json:"source_vector"`
			Says                         string `json:"expected_reason_contains"`
		} `json:"negative_vectors"`
	}](t, "http-signatures-rfc9421.json")
	id, checker := newAgent(), sigilum.NewAuthenticator()
	for _, v := range file.Vectors {
		header := must(id.Sign(v.Method, v.URL, []byte(v.Body), sigilum.SignOptions{}))
		s, err := checker.Authenticate(&http.Request{Method: v.Method, Header: header}, []string{v.Target}, []byte(v.Body), time.Now())
		if err != nil || s.Digest != v.Digest || s.Components != `"`+strings.Join(v.Components, `" "`)+`"` {
			t.Errorf("%s: %v: %v", v.Name, header, err)
		}
		for _, change := range file.Negative {
			if change.Source != v.Name {
				continue
			}
			request, body := &http.Request{Method: v.Method, Header: header.Clone()}, v.Body
			switch change.Mutation {
			case "method":
				request.Method = change.Value
			case "header":
				request.Header.Set(change.Field, change.Value)
			default:
				body = change.Value
			}
			_, err := checker.Authenticate(request, []string{v.Target}, []byte(body), time.Now())
			if err == nil || !strings.Contains(err.Error(), change.Says) {
				t.Errorf("%s: got %v, want a word of %s", change.Name, err, change.Says)
			}
		}
	}
}

// Whichever spelling an SDK signs, the URL is rebuilt from a request that is sent in that spelling.
func TestTargetVectors(t *testing.T) {
	t.Parallel()
	for _, v := range readVectors[[]map[string]string](t, "target-uri.json") {
		for _, sdk := range []string{"go", "ts", "python"} {
			sent := message(http.MethodGet, v[sdk], nil, "").HTTP
			targets := must(origins{must(parseOrigin(testOrigin))}.targets(sent.Host, sent.RequestURI))
			if !strings.Contains("\n"+strings.Join(targets, "\n")+"\n", "\n"+v[sdk]+"\n") {
				t.Errorf("%s signs %s, which is not among %q", sdk, v[sdk], targets)
			}
		}
	}
}

func TestWebhookVector(t *testing.T) {
	t.Parallel()
	v := readVectors[struct {
		Secret, Body string
		Headers      map[string]string
	}](t, "webhook.json")
	r := must(start(t, registryFlags(t, startMockRegistry(t).URL, "--sigilum-webhook-secret-file", fileWith(t, v.Secret))...))
	for body, want := range map[string]int{v.Body: http.StatusAccepted, v.Body + " ": http.StatusUnauthorized} {
		status, text := r.ask(http.MethodPost, "/v1/sigilum/webhook", body, "X-Sigilum-Signature", v.Headers["x-sigilum-signature"])
		if status != want {
			t.Errorf("got %d %s, want %d", status, text, want)
		}
	}
}
