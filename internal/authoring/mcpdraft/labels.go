package mcpdraft

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

// These are matched against the result of wordsOf.
var (
	destroyingVerb = lazyregexp.New(`\b(delete|remove|rm|drop|destroy|erase|wipe|purge|clear|truncate|reset|revoke|cancel|kill|terminate|` +
		`overwrite|merge|deploy|pay|transfer|refund|charge|buy|purchase|book|reserve|run|exec|execute|eval|evaluate)\b`)
	changingVerb = lazyregexp.New(`\b(send|post|publish|share|invite|forward|reply|notify|upload|push|submit|` +
		`write|create|add|append|insert|update|edit|set|put|save|move|rename|assign|grant)\b`)
	// In a name that starts with one of these, such a word may be a noun, as in get_post.
	lookupVerb  = lazyregexp.New(`^(get|list|read|search|find|show|describe|view|count)\b`)
	conjunction = lazyregexp.New(`\b(and|or|then)\b`)

	recipientName = lazyregexp.New(`^(to|cc|bcc)\b|\b(recipients?|receivers?|payee|iban)\b`)
	targetName    = lazyregexp.New(`\b(to|ids?|number|e?mails?|address|addresses|phone|channels?|rooms?|users?|username|members?|` +
		`participants?|attendees?|assignees?|reviewers?|account|owner|org|organization|repo|repository|project|bucket|table|` +
		`database|topic|queue|destination|target)$`)

	notAWord = lazyregexp.New(`[^a-z0-9]+`)
)

// wordsOf turns a name such as sendMail or send_mail into "send mail".
func wordsOf(name string) string {
	return strings.TrimSpace(notAWord.ReplaceAllString(strings.ToLower(camelStep.ReplaceAllString(name, "$1 $2")), " "))
}

// guessEffect believes a server's hint only where the tool's name and arguments agree with it.
func (t *tool) guessEffect() string {
	name := wordsOf(t.name)
	if t.readOnly && lookupVerb.MatchString(name) && !conjunction.MatchString(name) {
		name = ""
	}
	hasRecipient := slices.ContainsFunc(t.arguments, func(a argument) bool { return recipientName.MatchString(wordsOf(a.key)) })
	switch {
	case destroyingVerb.MatchString(name), len(t.keys[resource.Command]) > 0, !t.readOnly && !t.onlyAdds:
		return "irreversible"
	// Fetching a URL sends that URL, with whatever the agent wrote into it, to its host.
	case !t.readOnly, changingVerb.MatchString(name), len(t.keys[resource.URL]) > 0, hasRecipient && name != "":
		return "write"
	}
	return "read"
}

// guessTargets errs towards more arguments, since each one must be vouched for.
func (t *tool) guessTargets() []string {
	// What a command does lands wherever it says, whatever the other arguments are.
	if len(t.keys[resource.Command]) > 0 {
		return nil
	}
	targets := slices.Concat(t.keys[resource.Path], t.keys[resource.URL])
	for _, a := range slices.Concat(t.arguments, t.numbers) {
		name := wordsOf(a.key)
		if recipientName.MatchString(name) || targetName.MatchString(name) || strings.HasSuffix(a.format, "email") {
			targets = append(targets, a.key)
		}
	}
	slices.Sort(targets)
	return slices.Compact(targets)
}

// guessedLabels returns the lines of a tool's entry that a session's memory goes by. It never guesses that a result is
// trusted or that a write stays in the user's own space, because no schema can show either.
func (t *tool) guessedLabels() string {
	effect := t.guessEffect()
	lines := fmt.Sprintf("  effect: %s # a guess\n  returns: [untrusted] # a guess\n", effect)
	targets := t.guessTargets()
	switch {
	case effect == "read":
		return lines
	case len(targets) == 0:
		return lines + "  # No argument looks like a target, so after untrusted text nothing vouches for a call.\n"
	}
	return lines + fmt.Sprintf("  targets: %s # a guess\n", list(targets))
}
