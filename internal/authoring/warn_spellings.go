package authoring

import (
	"cmp"
	"strings"

	"golang.org/x/net/idna"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

// spelling is a way to write an entry that means something elsewhere, and nothing here.
type spelling struct {
	form *lazyregexp.Regexp
	// mistake follows the entry in a message: what is wrong, and the fix.
	mistake string
}

func spelt(form, mistake string) spelling { return spelling{lazyregexp.New(form), mistake} }

// firstMistake tries the characters of text, and then each list in turn.
func firstMistake(text string, lists ...[]spelling) string {
	if mistake := characterMistake(text); mistake != "" {
		return mistake
	}
	for _, list := range lists {
		for _, s := range list {
			if s.form.MatchString(text) {
				return s.mistake
			}
		}
	}
	return ""
}

const (
	onlyStar  = "; * is the only wildcard"
	noRegexp  = "reads as a regular expression; write * for any run of characters, and one entry for each alternative"
	onePerRow = "looks like several entries in one; give each its own place in the list, and check the indentation"
)

var anySpellings = []spelling{
	spelt(` - (["'/]|[a-z*]+[.:][a-z*])|,\s*/|,$`, onePerRow),
	spelt(`\{\{|<[\w -]+>|(^|[/ ])(\$[A-Z{(]|%\w+%)`, "holds a variable or placeholder, which is never filled in; write its value"),
	spelt(`\{.*(,|\.\.).*\}`, "has braces, which are not expanded; write one entry for each alternative"),
	spelt(`(^|/)\{\w+\}`, "holds a placeholder, which is never filled in; write its value, or *"),
	spelt(`(^|/)!`, "starts with !, which makes no exception; list what is allowed, and put the rest in the deny list"),
	spelt(`(^|[/ ])\^|\$$|\.\+|\(\?|\(.*\|.*\)|(^|/)\.\*[\w.-]+\.\*|^(re|regexp?|glob):`, noRegexp),
	spelt(`[@+!*?]\(.*\)`, "is an extended glob"+onlyStar+", so write one entry for each alternative"),
	spelt(`\?`, "holds ?, which matches only a question mark"+onlyStar),
	spelt(`\[.+\]`, "holds [...], which matches only those very characters"+onlyStar+", so write one entry for each alternative"),
}

var pathSpellings = []spelling{
	spelt(`\*\*[^/*]|[^/*]\*\*+/|\*\*\*`,
		"has ** inside a name, where it stays within one folder; write it between slashes, as in /data/**/*.csv"),
	spelt(`\|`, noRegexp),
	spelt(`^/~|^/?[A-Za-z]:(/|$)`, "is in a form that no call's path has; write the full path from /"),
	spelt(`:/|\s/\w.*\s/|;/`, onePerRow),
	spelt(`:\*$`, "ends in :*, which is another tool's spelling; a path covers all below it, so leave that out"),
	spelt(`(^|/) | (/|$)|  `, "has a space at one end of a name, or two in a row; delete it, or write * if the name really has it"),
	spelt(` #|["\x60]|(^|/)'|'$`, "holds a quote or a comment, which counts as part of the name; delete it"),
	spelt(`%20`, "holds %20, which is not decoded; write a space"),
	spelt(`/\.\.\.$`, "ends in /..., which is no wildcard; a path covers all below it, so leave that out"),
}

// dotStar is .* below a folder that is no home or top folder, where it more likely means "anything" than "hidden files".
var (
	dotStar    = lazyregexp.New(`^(/etc|(/[^/]+)+/[^/*]+)/\.\*$`)
	homeFolder = lazyregexp.New(`^/(home|Users)/[^/]+/[^/]+$`)
)

// routeSegment is a folder such as [id] or [...slug], which web frameworks really name so.
var routeSegment = lazyregexp.New(`(^|/)\[+(\.\.\.\w+|\w*([iI]d|[sS]lug|[nN]ame|lang|locale))\]+`)

// pathVariable is a start of a path entry that is filled in.
var pathVariable = lazyregexp.New(`^\$\{(workspace|home|bundle|state)\}`)

func pathMistake(entry string) string {
	entry = routeSegment.ReplaceAllString(pathVariable.ReplaceAllString(entry, "/x"), "${1}x")
	if dotStar.MatchString(entry) && !homeFolder.MatchString(entry) {
		return "ends in .*, which covers only names that start with a dot; write * for all names, or .*/** if you mean those"
	}
	return firstMistake(entry, anySpellings, pathSpellings)
}

const leadingWords = "an entry covers every command that starts with its words"

var commandSpellings = []spelling{
	spelt(`:\*$`, "ends in :*, which is another tool's spelling; "+leadingWords+", so leave that out"),
	spelt(`^\w+\(.*\)$|^(?i:cmd\.\w+|bash|shell):`, "is wrapped in a tool's name; write the command's leading words alone"),
	spelt(`^\$ | #`, "holds a prompt or a comment; write the command's leading words alone"),
	spelt(`\S - \w|^[\w.-]+, ?\w`, onePerRow),
	spelt(`[a-zA-Z ]\.\*( |$)`, noRegexp),
	spelt(` (\.\.\.|\[.*\])$`, "ends in a placeholder; "+leadingWords+", so leave that out"),
	spelt(`^\w+=`, "starts with an assignment, which is never the program; start with the program's name"),
}

var allowedCommandSpellings = []spelling{
	spelt(`[*?]|^\^|\$$|\.\+|\[.+\]`, "holds a pattern, which a list of commands cannot; "+leadingWords+", so write only those"),
	spelt(`\\`, "holds a backslash, which a shell removes; write the words as the program gets them"),
}

func allowedCommandMistake(entry string) string {
	return cmp.Or(firstMistake(entry, allowedCommandSpellings, commandSpellings, anySpellings), foreignProgram(entry))
}

// foreignProgram finds a name that is wholly in look-alike letters, which no mix of alphabets gives away.
func foreignProgram(entry string) string {
	if program, _, _ := strings.Cut(entry, " "); !isASCII(program) && strings.Trim(program, "асеорхуіѕјԁһοαν") == "" {
		return "is in letters of another alphabet that look like Latin ones; type it again"
	}
	return ""
}

var deniedCommandSpellings = []spelling{
	spelt(`^[\w-]+:\S`, "has a colon after the program, which counts as part of its name; put spaces between a command's words"),
	spelt(`[|;&<>\x60]`, "holds a shell operator, and each command of a line is judged alone; name one command's leading words"),
	spelt(`["']`, "holds quotes, which a shell removes; write the words without them"),
	spelt(`^[^*].* \*+$`, "ends in a * that needs one more word, so the bare command passes; "+leadingWords+", so leave it out"),
	spelt(`^[^ ]*/[^ ]*( |$)`, "names a program with its folder, so any other spelling passes; write its name alone"),
}

var addressRange = spelt(`^[\d.]+/\d+$|^[\da-f:]+:/\d+$|^(\d+\.)+\d+(-|\.\.)[\d.*]+$|^(\d+\.)+[xX](\.[xX])*$`,
	"is an address range, and there are none; list each address, or write a pattern such as 10.*.*.*")

var hostSpellings = []spelling{
	addressRange,
	spelt(`^https?:|/`, "is part of a URL, and only the host is compared; write the host alone"),
	spelt(`^\.\*`, noRegexp),
	spelt(`^\.`, "starts with a dot; a host covers its subdomains, so leave that out"),
	spelt(`^domain:|^host:|^site:`, "starts with another tool's prefix; write the host alone"),
	spelt(`:\*$`, "ends in :*; a host covers every port, so leave that out"),
	spelt(`[ ,;|]`, onePerRow),
	spelt(`[@"']`, "holds what no host has; write the host alone"),
}

// allowedHostMistake reads a host as it was written, since a look-alike letter makes a valid name of another host.
func allowedHostMistake(entry string) string {
	written, _ := idna.Punycode.ToUnicode(entry) // After an error it returns what it could read.
	return firstMistake(written, []spelling{addressRange})
}

// segmentSpellings are for a deny entry's resource that is tried against the segments of a path.
var segmentSpellings = []spelling{
	spelt(`(?i)^\.(pem|key|p12|pfx|crt|cer|der|jks|kdbx|ppk|gpg|tfstate|tfvars|sqlite3?|db|sql|bak|log|csv|pdf|txt|json|ya?ml|sh|py|exe|zip)$`,
		"matches only a file whose whole name is this extension; put * before it"),
	spelt(`^\.\.?/|/\.\.?(/|$)|//`, "is relative to a folder that pdp does not know, so it matches only a path that is spelt so; "+
		"write the full path, or the name alone"),
	spelt(`^~`, "starts with ~, which is never expanded; write the full path"),
	spelt(`[^*]/\*\*/.`, "has **, which is one folder in an entry that does not start with /; start the entry with /**/"),
	spelt(`^(file|path):`, "starts with another tool's prefix; write the path alone"),
	spelt(`^[\w.*-]+, ?[.*]`, onePerRow),
	spelt(`^\.\*\.?\w+\.\*|^\.\*\.?(env|pem|key|secret)`, noRegexp),
}

var toolSpellings = []spelling{
	spelt(`^\.\*|[._:/-]\.\*|\.\*\.\*`, noRegexp),
	spelt(`^[./-]|[.:]$|\.\.`, "is in a form that no tool's name has; write the name as calls give it, with * for any run of characters"),
}

var keySpellings = []spelling{
	spelt(`^\s|\s$`, "has a space at one end; delete it"),
	spelt(`\*`, "holds *, which is no wildcard in a key; list each key"),
	spelt(`,`, onePerRow),
	spelt(`[./]|\[\d*\]`,
		"reads as a route into the arguments, and a key is compared whole; write the last key alone, which is found at any depth"),
}

// namePatternSpellings are for the patterns of attestation.yaml.
var namePatternSpellings = []spelling{
	spelt(`^\^|\$$|\.\+|[/:]\.\*|^\.\*|\(.*\|.*\)`, noRegexp),
	spelt(`\{.*,.*\}`, "has braces, which are not expanded; write one entry for each alternative"),
}
