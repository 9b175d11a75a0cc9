package intake

import (
	"net"
	"net/http"
)

// headerCost is what a header takes in a map, apart from its text.
const headerCost = 128

// HeaderBytes is the memory that parsed headers take.
func HeaderBytes(header map[string][]string) (bytes int) {
	for name, values := range header {
		for _, value := range values {
			bytes += headerCost + len(name) + len(value)
		}
	}
	return bytes
}

// Guard puts a [Request] into the context of each of the server's requests. Call it once the handler is complete.
func Guard(server *http.Server) {
	next := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
		if c := connAt(local); c != nil {
			r = r.WithContext(NewContext(r.Context(), c.serve(r)))
		}
		next.ServeHTTP(w, r)
	})
	// A request outlasts its handler: net/http then waits for any body that the handler has not read.
	server.ConnState = func(inner net.Conn, state http.ConnState) {
		if state != http.StateIdle && state != http.StateClosed {
			return
		}
		if c := connAt(inner.LocalAddr()); c != nil && c.current != nil {
			c.current.End()
			c.current = nil
			c.markIdle()
		}
	}
}

func (c *conn) serve(r *http.Request) *Request {
	c.markBusy()
	c.current = c.begin(c.listener.cost+len(r.RequestURI)+HeaderBytes(r.Header), c.interrupt)
	if r.ContentLength == 0 {
		c.current.Arrived()
	}
	return c.current
}
