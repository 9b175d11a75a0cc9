package intake

import (
	"bytes"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
)

const largest = 4 << 20

type pipes struct{ net.Listener }

func (pipes) Accept() (net.Conn, error) {
	near, _ := net.Pipe()
	return near, nil
}

func accept(t *testing.T, l net.Listener) *conn {
	t.Helper()
	c, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	return connAt(c.LocalAddr())
}

func dropped(c *conn) bool { return c.SetDeadline(time.Time{}) != nil }

func stream(c *conn) *Request { return BeginStream(c.LocalAddr(), 0, func() {}) }

func TestTheCostliestConnectionIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in := New(largest)
		l := in.Listen(pipes{}, Kind{})
		idle, busy, small := accept(t, l), accept(t, l), accept(t, l)
		idle.markBusy()
		idle.markIdle()
		busy.markBusy()
		small.countHead(make([]byte, 1000))
		var large []*conn
		for range 100 {
			time.Sleep(time.Millisecond)
			large = append(large, accept(t, l))
			large[len(large)-1].countHead(make([]byte, 250<<10))
		}
		if dropped(idle) || dropped(busy) || dropped(small) || !dropped(large[0]) || in.arriving.used > arrivingBytes {
			t.Errorf("dropped: idle %v, busy %v, small %v, large %v; %d bytes held",
				dropped(idle), dropped(busy), dropped(small), dropped(large[0]), in.arriving.used)
		}
		for range minIdleBytes / httpCost {
			time.Sleep(time.Microsecond)
			c := accept(t, l)
			c.markBusy()
			c.markIdle()
		}
		if !dropped(idle) || dropped(busy) {
			t.Errorf("among too many idle connections, dropped: the oldest %v, a busy one %v", dropped(idle), dropped(busy))
		}
	})
}

func TestAHeadOfManyLinesIsLarge(t *testing.T) {
	l := New(largest).Listen(pipes{}, Kind{})
	lines := strings.Repeat("a:\r\n", 2*smallHeadLines)
	if !accept(t, l).countHead([]byte("GET / HTTP/1.1\r\n" + lines)) {
		t.Error("a head of many lines would be parsed at once")
	}
	if accept(t, l).countHead([]byte("POST / HTTP/1.1\r\n\r\n" + lines)) {
		t.Error("the lines of a body were taken for headers")
	}
}

// stall has a request take room for the largest body, and never finish it.
func stall(t *testing.T, r *Request) error {
	_, err := r.Read(t.Context(), iotest.ErrReader(io.ErrNoProgress), largest, largest)
	return err
}

func TestLargeBodiesWaitAndSlowOnesGiveWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in := New(largest)
		c := accept(t, in.Listen(pipes{}, Kind{GRPC: true}))
		var all []*Request
		for range bodyBytes/largest - 3 {
			all = append(all, stream(c))
			_ = stall(t, all[len(all)-1])
		}
		start := time.Now()
		read := func(size int) error {
			r := stream(c)
			all = append(all, r)
			_, err := r.Read(t.Context(), bytes.NewReader(make([]byte, size)), int64(size), largest)
			r.Arrived()
			return err
		}
		if err := read(1 << 20); err != nil || time.Since(start) > 0 {
			t.Errorf("a smaller body got %v after %v", err, time.Since(start))
		}
		if err := read(largest); err != nil || time.Since(start) != slowBody {
			t.Errorf("a large body got %v after %v, want room once the others are slow", err, time.Since(start))
		}
		var err error
		for i := 0; i < 16 && err == nil; i++ {
			err = read(largest)
		}
		if !errors.Is(err, ErrNoRoom) || !all[0].Lost() || all[0].Arrived() {
			t.Errorf("with the pool full of whole bodies: %v; the first slow one is lost: %v", err, all[0].Lost())
		}
		for _, r := range all {
			r.End()
		}
		if in.bodies.used != 0 || in.arriving.used != 0 || c.busy != 0 {
			t.Errorf("left over: %d and %d bytes, %d requests", in.bodies.used, in.arriving.used, c.busy)
		}
	})
}

func TestRead(t *testing.T) {
	text := strings.Repeat("abc", 30_000)
	for name, c := range map[string]struct {
		length int64
		limit  int
		want   string
		err    error
	}{
		"announced":              {int64(len(text)), largest, text, nil},
		"announced and cut":      {int64(len(text)), 10, text[:10], nil},
		"shorter than announced": {int64(len(text)) + 1, largest, "", io.ErrUnexpectedEOF},
		"empty":                  {0, largest, "", nil},
		"in chunks":              {-1, largest, text, nil},
		"in chunks and cut":      {-1, 50_000, text[:50_000], nil},
	} {
		for _, r := range []*Request{nil, stream(accept(t, New(largest).Listen(pipes{}, Kind{})))} {
			got, err := r.Read(t.Context(), iotest.HalfReader(strings.NewReader(text)), c.length, c.limit)
			if string(got) != c.want || !errors.Is(err, c.err) {
				t.Errorf("%s: got %d bytes and %v", name, len(got), err)
			}
		}
	}
}
