package enforce

import (
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

const mebibyte = 1 << 20

func claimOf(m *memory, name string) *claim { return &claim{memory: m, owner: subject{name: name}} }

// fill takes all that a subject can have, in claims of one size.
func fill(m *memory, name string, size int) (claims []*claim) {
	for {
		c := claimOf(m, name)
		if ok, _ := c.resize(size, true); !ok {
			return claims
		}
		claims = append(claims, c)
	}
}

func TestGreedySubjectsLeaveRoomForAnother(t *testing.T) {
	m := newMemory(0)
	if got := len(fill(m, "a", 4*mebibyte)); got != 17 {
		t.Errorf("one subject holds %d claims of 4 MiB, want a third of the memory and one more", got)
	}
	for _, name := range []string{"b", "c", "d", "e"} {
		fill(m, name, 4*mebibyte)
	}
	if ok, _ := claimOf(m, "honest").resize(2*mebibyte, false); !ok {
		t.Error("five subjects left no room for a sixth")
	}
	if ok, _ := claimOf(m, "a").resize(freeBytes, false); !ok {
		t.Error("an ordinary call was refused")
	}
}

func TestRepliesThatOutgrowTheShareTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMemory(0)
		const replies = 20
		finished := make(chan bool)
		for range replies {
			go func() {
				c, ok := claimOf(m, "a"), true
				for size := mebibyte; ok && size <= 32*mebibyte; size += mebibyte {
					ok = c.await(t.Context(), size, time.Minute)
					time.Sleep(time.Millisecond)
				}
				c.resize(0, false)
				finished <- ok
			}()
		}
		for range replies {
			if !<-finished {
				t.Error("a reply found no room, though the others were read")
			}
		}
	})
}

func TestClaimsAddUp(t *testing.T) {
	r, m := rand.New(rand.NewPCG(1, 2)), newMemory(0)
	var claims []*claim
	for i := range 40 {
		claims = append(claims, claimOf(m, string(rune('a'+i%5))))
	}
	for range 10_000 {
		claims[r.IntN(len(claims))].resize(r.IntN(3)*r.IntN(16*mebibyte), r.IntN(2) == 0)
		if m.used > m.size {
			t.Fatalf("%d bytes of %d are held", m.used, m.size)
		}
	}
	for _, c := range claims {
		c.resize(0, false)
	}
	if m.used != 0 || len(m.shares) != 0 {
		t.Errorf("%d bytes and %d subjects are left over", m.used, len(m.shares))
	}
}

func TestAFilterWithoutRoom(t *testing.T) {
	body := strings.Repeat("a", 100)
	counted := bodyFilter{limit: 100, tryRoom: func(bytes int) bool { return bytes < 30 }}
	if got, reason := filtered(counted, body, inChunksOf(7)); got != body || reason != "" {
		t.Errorf("a reply within its limit came as %q %s", got, reason)
	}
	if got, reason := filtered(counted, body+"a", inChunksOf(7)); len(got) > 100 || reason != "response_too_large" {
		t.Errorf("a reply over its limit came as %q %s", got, reason)
	}
	list := bodyFilter{offers: offersOpen, awaitRoom: func(int) *seal.Error { return errNoRoomForReply }}
	if got, reason := filtered(list, `{"result":{"tools":[{"name":"shut"}]}}`, inChunksOf(7)); got != "" || reason != "reply_not_held" {
		t.Errorf("a list came as %q %s", got, reason)
	}
}
