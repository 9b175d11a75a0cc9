package pdp

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

func answering(t *testing.T, capabilities ...string) *fixture {
	return newFixtureWith(t, "name: test\ncapabilities:\n  - {"+strings.Join(capabilities, "}\n  - {")+"}\n")
}

// signWith signs a call of echo whose params have further members.
func (f *fixture) signWith(members string) []byte {
	payload := fmt.Appendf(nil, `{"id":%q,"method":"tools/call","params":{"name":"echo",%s}}`, rand.Text(), members)
	body, err := envelope.Sign(f.key, f.token, payload, time.Now())
	check(f.tb, err)
	return body
}

const oneAnswer = `"inputResponses":{"a":{"action":"accept"}}`

func TestAnswersAreJudgedWithoutAnEnforcer(t *testing.T) {
	f := answering(t, "tool_pattern: echo")
	log := f.keepRecords()
	for _, members := range []string{oneAnswer, `"INPUTresponses":{"a":{}}`, `"input\u0052esponses":{"a":null}`} {
		f.want(f.signWith(members), 2006, "no_capability")
	}
	if record := (*log)[0]; record.Decision != "DENY" || !strings.Contains(record.Detail, "inputResponses") {
		t.Errorf("the record is %+v", record)
	}
	f.want(f.signWith(`"inputResponses":{}`), 0, "")
	f.want(f.signWith(`"inputResponses":[{}]`), 1000, "invalid_field")
	f.want(f.signWith(`"inputResponses":{"a":{"path":"/w","PATH":"/etc"}}`), 1000, "ambiguous_key")
	var many []string
	for i := range 33 {
		many = append(many, fmt.Sprintf(`"%d":{}`, i))
	}
	f.want(f.signWith(`"inputResponses":{`+strings.Join(many, ",")+`}`), 1000, "invalid_field")
}

func TestEachAnswerIsCharged(t *testing.T) {
	f := answering(t, "tool_pattern: echo, max_response_size: 90, rate_limit: {calls: 2, per_seconds: 36000}",
		"tool_pattern: mcp/response, max_response_size: 50, rate_limit: {calls: 2, per_seconds: 36000}")
	d := f.want(f.signWith(`"inputResponses":{"a":{},"b":{}}`), 0, "")
	if d.Obligations.MaxResponseSize != 50 || !strings.Contains(d.Rule, "echo") {
		t.Errorf("got %+v", d)
	}
	if d := f.want(f.signWith(oneAnswer), 2005, "rate_limit"); !strings.Contains(d.Message, "mcp/response") {
		t.Errorf("the caller is told %q", d.Message)
	}
	f.want(f.sign("echo", `{}`), 0, "")
}

func TestAnApprovalCoversOnlyTheAnswersThatWereShown(t *testing.T) {
	for _, held := range []string{"echo", "mcp/response"} {
		f := answering(t, "tool_pattern: "+held+", require_approval: true", "tool_pattern: '*'")
		id := f.want(f.signWith(oneAnswer), 2000, "held").ApprovalID
		view, err := f.parts.Approvals.Get(t.Context(), id)
		check(t, err)
		if !strings.Contains(strings.Join(view.Reasons, "\n"), `{"a":{"action":"accept"}}`) {
			t.Errorf("%s: the approver sees %q", held, view.Reasons)
		}
		check(t, f.Approve(t.Context(), id, "approver-1"))
		f.want(f.signWith(`"inputResponses":{"a":{"action":"decline"}}`), 2000, "held")
		f.want(f.signWith(oneAnswer), 0, "")
		f.want(f.signWith(oneAnswer), 2000, "held")
	}
}

func TestAnApprovalDoesNotLiftTheDenialOfAnAnswer(t *testing.T) {
	f := answering(t, "tool_pattern: echo, require_approval: true", "tool_pattern: mcp/response, path_allowlist: [/w]")
	f.want(f.signWith(`"inputResponses":{"a":{"path":"/w"},"b":{"path":"/etc"}}`), 2002, "path_not_allowed")
}

// places is an enforcer whose calls never end.
type places map[ratelimit.Key]int

func (places) Check(context.Context, *Decision) error { return nil }

func (p places) Reserve(_ context.Context, key ratelimit.Key, limit int) (func(), error) {
	if p[key] == limit {
		return nil, nil
	}
	p[key]++
	return func() { p[key]-- }, nil
}

func TestARequestWithAnswersTakesOnePlaceOfACapability(t *testing.T) {
	for _, pattern := range []string{"'*'", "mcp/response"} {
		f, inFlight := answering(t, "max_concurrent: 1, tool_pattern: "+pattern, "tool_pattern: echo"), places{}
		for _, want := range []string{"", "max_concurrent"} {
			d := f.Decide(t.Context(), Request{Body: f.signWith(`"inputResponses":{"a":{},"b":{}}`), Enforcer: inFlight})
			if d.Reason != want {
				t.Errorf("%s: got %q, want %q", pattern, d.Reason, want)
			}
		}
	}
}
