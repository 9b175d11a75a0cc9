package bridge

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestARedirectNamesItsTarget(t *testing.T) {
	t.Parallel()
	for _, status := range []int{301, 302, 303, 307, 308} {
		server := httptest.NewServer(http.RedirectHandler("/mcp/?key=secret", status))
		t.Cleanup(server.Close)
		_, err := Remote{URL: server.URL + "/mcp", Do: server.Client().Transport.RoundTrip}.ListTools(t.Context())
		if err == nil || !strings.Contains(err.Error(), `"`+server.URL+`/mcp/"`) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%d: %v", status, err)
		}
	}
}
