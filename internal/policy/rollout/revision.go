package rollout

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	// numberedForm is a series' name, numbers, and perhaps a remark: v42, policy-1.4.2, 2026-03-02T10:31:07Z, v7-9c1d0b7.
	numberedForm = regexp.MustCompile(`^([A-Za-z_/ -]*)(\d+(?:[.:_T-]\d+)*)Z?(?:[-+_ ].*)?$`)
	digitRun     = regexp.MustCompile(`\d+`)
	// A commit's hash can be all digits, so a long number counts only if it looks like a date or a Unix time.
	hashForm  = regexp.MustCompile(`(?:^|[_/ -])g?([0-9a-f]{7,})$`)
	clockForm = regexp.MustCompile(`^(20\d{6,12}|1\d{9})$`)
)

// numbered is a revision whose name gives it a place in a series.
type numbered struct {
	series  string
	numbers []string
}

func parseRevision(revision string) (numbered, bool) {
	parts := numberedForm.FindStringSubmatch(revision)
	if parts == nil {
		return numbered{}, false
	}
	series, numbers := parts[1], digitRun.FindAllString(parts[2], -1)
	if hash := hashForm.FindStringSubmatch(series + numbers[0]); hash != nil && !clockForm.MatchString(hash[1]) {
		return numbered{}, false
	}
	return numbered{series, numbers}, true
}

// compare orders two revisions of a series by the numbers that both have, which may be of any length.
func (n numbered) compare(other numbered) int {
	for i := range min(len(n.numbers), len(other.numbers)) {
		ours, theirs := strings.TrimLeft(n.numbers[i], "0"), strings.TrimLeft(other.numbers[i], "0")
		if order := cmp.Or(cmp.Compare(len(ours), len(theirs)), cmp.Compare(ours, theirs)); order != 0 {
			return order
		}
	}
	return 0
}
