package pdp

import (
	"fmt"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

// reopen gives the fixture's bundle a new Point with other settings.
func (f *fixture) reopen(settings audit.Settings, seals bool) *fixture {
	parts, err := node.Open(f.tb.Context(), node.Config{
		Bundle: f.bundle, State: f.tb.TempDir(),
		Auditing: node.Auditing{Settings: settings}, ActionSeals: mint.Settings{On: seals},
	})
	check(f.tb, err)
	f.tb.Cleanup(func() { _ = parts.Close() })
	return (&fixture{Point: On(parts), tb: f.tb}).another("run", "agent")
}

func TestOnlyWhatDoesNothingIsLeftOutOfTheLog(t *testing.T) {
	for _, seals := range []bool{false, true} {
		f := newFixture(t).reopen(audit.Settings{SubjectRate: 1}, seals)
		sibling, stranger := f.another("second", "agent"), f.another("third", "stranger")
		f.want(f.sign("unknown", `{}`), 2006, "no_capability")
		ping, err := envelope.Sign(f.key, f.token, fmt.Appendf(nil, `{"id":1,"method":"ping"}`), time.Now())
		check(t, err)
		for _, c := range []struct {
			name    string
			body    []byte
			written bool
		}{
			{"a denial in another session", sibling.sign("unknown", `{}`), false},
			{"a ping", ping, seals},
			{"an allowed call", f.sign("echo", `{}`), true},
			{"a new hold", f.sign("drop", `{}`), true},
			{"the same hold again", f.sign("drop", `{}`), false},
			{"another subject's denial", stranger.sign("unknown", `{}`), true},
		} {
			before := f.parts.AuditShares.Stats().Omitted
			d := f.Decide(t.Context(), Request{Body: c.body})
			written := f.parts.AuditShares.Stats().Omitted == before
			if written != c.written || (d.Seal != nil) != (seals && written) || d.Code == 3002 {
				t.Errorf("%s, seals %v: written is %v, the code %d, the seal %s", c.name, seals, written, d.Code, d.Seal)
			}
		}
	}
}

func TestAllowedCallsBeyondTheirShareOfTheLogAreRefused(t *testing.T) {
	f := newFixture(t).reopen(audit.Settings{AllowedRate: 1}, false)
	sibling, stranger := f.another("second", "agent"), f.another("third", "stranger")
	f.want(f.sign("echo", `{}`), 0, "")
	if d := sibling.want(sibling.sign("echo", `{}`), 2005, "audit_share"); d.RetryAfter <= 0 {
		t.Error("the caller is not told how long to wait")
	}
	stranger.want(stranger.sign("echo", `{}`), 0, "")
}
