package e2e_test

import (
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestTheServerLogsWarningsAtStartAndOnEveryReload(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, testbed.Path(t, "testdata/policies/code-assistant"))
	count := func(text string) int { return strings.Count(pdp.Log(t), text) }
	if count("bundle warning") > 0 {
		t.Fatalf("an honest bundle has warnings:\n%s", pdp.Log(t))
	}
	const slip, warning = "name: slip\ncapabilities: []\ndeny_list: ['cmd.run:rm:*']\n", "contexts/slip.yaml:3: deny entry"
	for reloads, comment := range []string{"", "# Again.\n"} {
		pdp.Publish(t, "contexts/slip.yaml", slip+comment)
		testbed.Eventually(t, "the reload's warning", func() bool { return count(warning) == reloads+1 })
	}
	if started := testbed.StartPDP(t, pdp.Bundle); !strings.Contains(started.Log(t), warning) {
		t.Errorf("the start logged no warning:\n%s", started.Log(t))
	}
}
