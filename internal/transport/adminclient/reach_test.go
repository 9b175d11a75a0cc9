package adminclient

import "testing"

func TestReachFindsTheURL(t *testing.T) {
	secure := TLS{ServerName: "pdp"}
	for _, c := range []struct {
		address string
		tls     TLS
		want    string
	}{
		{"127.0.0.1:1", TLS{}, "http://127.0.0.1:1"},
		{"127.0.0.1:1", secure, "https://127.0.0.1:1"},
		{"https://pdp/x", TLS{}, "https://pdp/x"},
		{"unix:///run/pdp.sock", TLS{}, "http://localhost/default"},
		{"unix:///run/pdp.sock:/mcp?a=b", secure, "https://localhost/mcp?a=b"},
		{"unix://C:/pdp.sock", TLS{}, "http://localhost/default"},
		{"vsock://1:8181", TLS{}, "http://localhost/default"},
		{"vsock://1:8181/mcp", TLS{}, "http://localhost/mcp"},
		// These are refused.
		{"http://127.0.0.1:1", secure, ""},
		{"ftp://pdp", TLS{}, ""},
		{"vsock://x:1", TLS{}, ""},
		{"", TLS{}, ""},
		{"127.0.0.1:1", TLS{Cert: "without a key"}, ""},
	} {
		if _, got, err := Reach(c.address, "/default", c.tls); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%q gave %q, %v; want %q", c.address, got, err, c.want)
		}
	}
}
