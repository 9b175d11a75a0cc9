package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestTheDemoShowsEachVerdict(t *testing.T) {
	var out strings.Builder
	run(t, &out)

	var shown []string
	for _, match := range regexp.MustCompile(`(?m)^ +(?:(ALLOWED|HELD)|DENIED +(\d+))`).FindAllStringSubmatch(out.String(), -1) {
		shown = append(shown, match[1]+match[2])
	}
	const want = "ALLOWED 2001 2002 2003 2004 ALLOWED ALLOWED ALLOWED 2005 1002 1003 ALLOWED" + " ALLOWED 2002 2002 2001" +
		" ALLOWED HELD ALLOWED"
	if got := strings.Join(shown, " "); got != want {
		t.Errorf("the demo showed %s, want %s:\n%s", got, want, &out)
	}
}

// fatalRecorder notes a fatal error instead of failing the test.
type fatalRecorder struct {
	*testing.T
	message string
}

func (r *fatalRecorder) Fatalf(format string, args ...any) { r.message = fmt.Sprintf(format, args...) }

func TestAWrongVerdictEndsTheDemo(t *testing.T) {
	pdp := testbed.StartPDP(t, exampleBundle(t, "research-safe"))
	envoy := testbed.StartEnvoy(t, pdp, testbed.GRPCMode)
	agent := pdp.NewAgent(t, "research-safe")
	for _, c := range []struct {
		tool string
		want int
	}{{"fs.read", 2002}, {"fs.delete", allowed}, {"fs.delete", 2002}} {
		recorder := &fatalRecorder{T: t}
		s := &stage{t: recorder, out: io.Discard, envoy: envoy}
		s.call(agent, c.tool, "path", "/workspace/a", c.want)
		if !strings.HasPrefix(recorder.message, "wrong verdict") {
			t.Errorf("%s passed for verdict %d: %q", c.tool, c.want, recorder.message)
		}
	}
}
