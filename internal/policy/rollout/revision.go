package rollout

import (
	"cmp"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

var (
	// numberedForm is a series' name, numbers, and perhaps a remark: v42, policy-1.4.2, 2026-03-02T10:31:07Z, v7-9c1d0b7.
	numberedForm = lazyregexp.New(`^([A-Za-z_/ -]*)(\d+(?:[.:_T-]\d+)*)Z?([-+_ ].*|\.?(?i:alpha|beta|pre|rc).*)?$`)
	// prereleaseForm is a remark that puts a revision before the release with its numbers.
	prereleaseForm = lazyregexp.New(`^[-_. ]?(alpha|beta|pre|preview|rc)[-_.]?(\d+(?:\.\d+)*)?(?:[-+_ ].*)?$`)
	digitRun       = lazyregexp.New(`\d+`)
	// A commit's hash can be all digits, so a long number counts only if it looks like a date or a Unix time.
	hashForm  = lazyregexp.New(`(?:^|[_/ -])g?([0-9a-f]{7,})$`)
	clockForm = lazyregexp.New(`^(20\d{6,12}|1\d{9})$`)
)

// numbered is a revision whose name gives it a place in a series.
type numbered struct {
	series  string
	numbers []string
	// stage is empty for a release. The names of the earlier stages sort in their order.
	stage        string
	stageNumbers []string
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
	parsed := numbered{series: strings.ToLower(series), numbers: numbers}
	if remark := prereleaseForm.FindStringSubmatch(strings.ToLower(parts[3])); remark != nil {
		parsed.stage = remark[1]
		parsed.stageNumbers = digitRun.FindAllString(remark[2], -1)
	}
	return parsed, true
}

// compare orders two revisions of a series.
func (n numbered) compare(other numbered) int {
	const release = "z" // It sorts after every stage.
	return cmp.Or(
		compareNumbers(n.numbers, other.numbers),
		cmp.Compare(cmp.Or(n.stage, release), cmp.Or(other.stage, release)),
		compareNumbers(n.stageNumbers, other.stageNumbers),
	)
}

// compareNumbers takes numbers of any length. A missing one counts as 0, unless the other may be a commit's hash.
func compareNumbers(a, b []string) int {
	for i := range max(len(a), len(b)) {
		ours, theirs := numberAt(a, i), numberAt(b, i)
		if i >= min(len(a), len(b)) && hashForm.MatchString(ours+theirs) {
			return 0
		}
		if order := cmp.Or(cmp.Compare(len(ours), len(theirs)), cmp.Compare(ours, theirs)); order != 0 {
			return order
		}
	}
	return 0
}

// numberAt leaves out leading zeros, so 0 and a missing number are both empty.
func numberAt(numbers []string, i int) string {
	if i >= len(numbers) {
		return ""
	}
	return strings.TrimLeft(numbers[i], "0")
}
