package redis_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var timeReply = regexp.MustCompile(`^\*2\r\n\$10\r\n(\d{10})\r\n`)

// startSkewingRelay stands before Redis, and adds seconds to each answer to TIME.
func startSkewingRelay(t *testing.T, address string, seconds *atomic.Int64) (url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Check(t, err)
	t.Cleanup(func() { listener.Close() })
	serve := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("tcp", address)
		if err != nil {
			return
		}
		go func() {
			defer server.Close()
			_, _ = io.Copy(server, client)
		}()
		_, _ = io.Copy(writerFunc(func(reply []byte) (int, error) {
			if found := timeReply.FindSubmatch(reply); found != nil {
				now, _ := strconv.ParseInt(string(found[1]), 10, 64)
				reply = bytes.Replace(reply, found[1], fmt.Append(nil, now+seconds.Load()), 1)
			}
			return client.Write(reply)
		}), server)
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go serve(client)
		}
	}()
	return "redis://" + listener.Addr().String()
}

func TestAClockThatIsFarOffIsNotReady(t *testing.T) {
	t.Parallel()
	var seconds atomic.Int64
	r := join(t, startSkewingRelay(t, testbed.StartRedis(t).Address, &seconds))
	for _, skew := range []int64{60, -60} {
		seconds.Store(skew)
		testbed.Eventually(t, "readiness to blame the clock", func() bool { return strings.Contains(fmt.Sprint(r.Ready()), "clock") })
		seconds.Store(skew / 3)
		r.awaitReady(true)
	}
}
