package adminclient

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAFailedRequestNamesItsCure(t *testing.T) {
	plain, secure := httptest.NewServer(http.NotFoundHandler()), httptest.NewTLSServer(http.NotFoundHandler())
	defer plain.Close()
	defer secure.Close()
	for address, want := range map[string]string{
		secure.URL: "--server-name",
		"https://" + plain.Listener.Addr().String(): "speaks no TLS",
		"unix://" + t.TempDir() + "/absent":         "is `pdp serve` running",
	} {
		client, url, err := Reach(address, "", TLS{})
		if err != nil {
			t.Fatal(err)
		}
		err = (&Client{URL: url, HTTP: client}).Do(t.Context(), http.MethodGet, "/", nil, nil)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v; want %q", address, err, want)
		}
	}
}
