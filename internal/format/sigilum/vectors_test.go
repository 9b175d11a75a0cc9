package sigilum

import (
	"crypto/sha256"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
)

// requestVector is a request that this package signed, with its headers and its signed bytes.
type requestVector struct {
	Name    string      `json:"name"`
	Method  string      `json:"method"`
	URL     string      `json:"url"`
	Body    string      `json:"body"`
	Subject string      `json:"subject"`
	AgentID string      `json:"agent_id"`
	Header  http.Header `json:"headers"`
	Base    string      `json:"signature_base"`
}

// vectorFile has a throwaway identity, and requests that it signed at one time.
type vectorFile struct {
	Identity json.RawMessage `json:"identity"`
	Created  int64           `json:"created"`
	Requests []requestVector `json:"requests"`
}

func (v *requestVector) sign(id *Identity, created int64) http.Header {
	options := SignOptions{Subject: v.Subject, AgentID: v.AgentID, Created: time.Unix(created, 0), Nonce: "nonce-" + v.Name}
	return must(id.Sign(v.Method, v.URL, []byte(v.Body), options))
}

func generateVectors(t *testing.T) vectorFile {
	const url = "https://tools.example/mcp/files/tools/fs.read/call"
	id, path := must(NewIdentity("acme", time.Time{})), filepath.Join(t.TempDir(), "identity.json")
	must(0, id.Save(path))
	file := vectorFile{Identity: must(os.ReadFile(path)), Created: 1780000000, Requests: []requestVector{
		{Name: "call", Method: http.MethodPost, URL: url, Body: `{"arguments":{"path":"/workspace/a"}}`},
		{Name: "no-body", Method: http.MethodGet, URL: "https://tools.example:8443/proxy/files/a%20b?x=1&y=%2F"},
		{Name: "unicode", Method: http.MethodPost, URL: url, Body: `{"text":"Grüße 😀"}`},
		{Name: "delegated", Method: http.MethodPost, URL: url, Body: "{}", Subject: "customer-7", AgentID: "crawler"},
	}}
	for i := range file.Requests {
		v := &file.Requests[i]
		v.Header = v.sign(id, file.Created)
		p := must(readProfile(v.Header))
		v.Base = string(p.base(v.Method, v.URL, p.covered(v.Body != "")))
	}
	return file
}

func TestOwnVectors(t *testing.T) {
	t.Parallel()
	var file vectorFile
	must(0, json.Unmarshal(vectors.Own(t, "testdata/vectors.json", func() any { return generateVectors(t) }), &file))
	if len(file.Requests) == 0 {
		t.Fatal("the file has no vectors")
	}
	id, now := must(parseIdentity(file.Identity)), time.Unix(file.Created, 0)
	for _, v := range file.Requests {
		if again := v.sign(id, file.Created); !reflect.DeepEqual(again, v.Header) {
			t.Errorf("%s: we sign\n%v, want\n%v", v.Name, again, v.Header)
		}
		check := func(method, url, body string, at time.Time) (*SignedRequest, error) {
			return NewAuthenticator().Authenticate(&http.Request{Method: method, Header: v.Header}, []string{url}, []byte(body), at)
		}
		signed, err := check(v.Method, v.URL, v.Body, now)
		if err != nil || signed.MessageDigest != sha256.Sum256([]byte(v.Base)) {
			t.Errorf("%s: got %v, or other bytes were verified than\n%s", v.Name, err, v.Base)
		}
		for change, err := range map[string]error{
			"method": errorOf(check(http.MethodDelete, v.URL, v.Body, now)),
			"URL":    errorOf(check(v.Method, v.URL+"x", v.Body, now)),
			"body":   errorOf(check(v.Method, v.URL, v.Body+" ", now)),
			"time":   errorOf(check(v.Method, v.URL, v.Body, now.Add((MaxAge+1)*time.Second))),
		} {
			if err == nil {
				t.Errorf("%s verifies with another %s", v.Name, change)
			}
		}
	}
}

func errorOf(_ *SignedRequest, err error) error { return err }
