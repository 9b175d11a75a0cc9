package mask

import (
	"bytes"
	"path"
	"slices"
	"strings"
)

const (
	maxName = 64
	// minPassword and minKey are the shortest values that are masked for looking random.
	minPassword = 10
	minKey      = 20
)

// The endings of names, in lower case and without separators.
var (
	passwordEndings = []string{"password", "passwd", "passphrase"}
	// A bare "token" or "key" is not among these: results are full of page tokens and sort keys, which the agent needs.
	keyEndings = []string{
		"secret", "secretkey", "secretkeybase", "secretaccesskey", "apikey", "accesskey", "accountkey", "privatekey",
		"masterkey", "signingkey", "encryptionkey", "clientkeydata", "accesstoken", "refreshtoken", "authtoken", "apitoken",
		"sessiontoken", "securitytoken", "privatetoken", "bottoken", "vaulttoken",
	}
)

// These are words of a variable's name.
var (
	passwordWords = []string{"pass", "pwd", "pw"}
	keyWords      = []string{"secret", "token", "key", "credential", "credentials", "auth"}
	// settingWords make the variable a fact about a secret, as in PASSWORD_FILE, or a key that is meant to be seen.
	settingWords = []string{
		"file", "path", "dir", "url", "uri", "endpoint", "id", "name", "arn", "length", "len", "size", "min", "max", "ttl", "type",
		"expiry", "timeout", "policy", "header", "prompt", "command", "public", "publishable", "gpg", "cache", "page", "sha256",
	}
)

var fileEndings = []string{".json", ".yaml", ".yml", ".txt", ".pem", ".der", ".p12"}

// assignment is a name that is given a value, in a .env file, in other settings, or in code.
type assignment struct {
	name string
	// isVariable is set for NAME=value, the form of an environment variable.
	isVariable bool
	// start and end are those of the value, without its quotes.
	start, end int
	quoted     bool
}

// matchAssignment finds a secret by the name that it is given. A variable's value is masked on the word of its name.
// Any other must also look random, since source code is full of `password = other`.
func matchAssignment(v *view, _ *rule) {
	a, ok := v.nameAtAnchor()
	if !ok {
		return
	}
	kind, certain := a.kind()
	if kind == "" || !v.findValue(&a) {
		return
	}
	value := v.read(a.start, a.end)
	if (certain || looksLikeSecret(value, kind, a.quoted)) && !isPlaceholder(value) {
		v.mask(a.start, a.end, kind)
	}
}

// nameAtAnchor reads the name that has the anchor in it, and the sign after that.
func (v *view) nameAtAnchor() (a assignment, ok bool) {
	nameEnd := v.skip(v.anchor, isBase64URL)
	at := nameEnd
	if c, next := v.char(at); isQuote(c) {
		at = next
	}
	signStart := v.skip(at, isBlank)
	sign, signEnd := v.char(signStart)
	if sign != '=' && sign != ':' || nameEnd-v.anchor > maxName {
		return a, false
	}
	nameStart := v.anchor
	for v.anchor-nameStart < maxName && isDotted(v.before(nameStart)) && isDotted(rune(v.text[nameStart-1])) {
		nameStart--
	}
	a.name = string(v.text[nameStart:nameEnd])
	a.start = v.skip(signEnd, isBlank)
	tight := signStart == nameEnd && a.start == signEnd
	if tight && sign == ':' {
		return a, isQuote(v.peek(a.start)) // Without one it is a path, such as an ARN.
	}
	a.isVariable = tight && (a.name == strings.ToUpper(a.name) || v.startsLine(nameStart))
	return a, true
}

// startsLine allows for what grep, cat -n and an agent's reader put before a line, and for the start of a JSON string.
func (v *view) startsLine(at int) bool {
	switch c := v.before(at); c {
	case '\t':
		number := bytes.TrimRight(v.text[:at-1], `\`)
		return isDigit(v.before(len(number)))
	case '"':
		return at >= 2 && isOneOf(v.before(at-1), ": ")
	default:
		before := v.text[:at]
		return isLineEnd(c) || c == ':' || bytes.HasSuffix(before, []byte("→")) || bytes.HasSuffix(before, []byte("export "))
	}
}

// kind returns "" unless the name is a secret's. If the name alone is enough, certain is set.
func (a *assignment) kind() (kind string, certain bool) {
	words := strings.FieldsFunc(strings.ToLower(a.name), func(c rune) bool { return !isAlphanumeric(c) })
	joined := strings.TrimRightFunc(strings.Join(words, ""), isDigit)
	endsIn := func(ending string) bool { return strings.HasSuffix(joined, ending) }
	hasWord := func(among []string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(among, word) })
	}
	switch {
	case slices.ContainsFunc(passwordEndings, endsIn):
		return "password", a.isVariable
	case slices.ContainsFunc(keyEndings, endsIn):
		return "secret", a.isVariable
	case !a.isVariable, hasWord(settingWords), strings.HasPrefix(a.name, "--"):
		return "", false
	case hasWord(passwordEndings), len(words) > 1 && slices.Contains(passwordWords, words[len(words)-1]):
		return "password", true
	case hasWord(keyWords):
		return "secret", len(words) > 1 && words[len(words)-1] == "token"
	}
	return "", false
}

// findValue moves a.start past a quote, and sets a.end.
func (v *view) findValue(a *assignment) bool {
	opening, inside := v.char(a.start)
	a.quoted = isQuote(opening)
	if a.quoted {
		a.start = inside
		// The quote may be the end of a JSON string that ends with the sign.
		if isOneOf(v.peek(v.skip(inside, isBlank)), ",:]}") {
			return false
		}
	} else if !a.isVariable && v.mayBeOutsideString(a.start) {
		return false
	}
	for a.end = a.start; ; {
		c, next := v.char(a.end)
		if a.endsAt(c, opening, v.peek(next)) {
			break
		}
		a.end = next
	}
	for !a.quoted && a.end > a.start && isOneOf(rune(v.text[a.end-1]), ",;") {
		a.end--
	}
	return a.end > a.start
}

// mayBeOutsideString reports whether a value could be JSON's own: a number, a list or an object.
func (v *view) mayBeOutsideString(at int) bool {
	end := v.skip(at, func(c rune) bool { return isDigit(c) || isOneOf(c, "+-.eE") })
	return isOneOf(v.peek(at), "[{") || isSpace(v.peek(end)) || isOneOf(v.peek(end), ",]}")
}

// endsAt reports whether c is the first character after the value.
func (a *assignment) endsAt(c, opening, following rune) bool {
	switch {
	case isLineEnd(c):
		return true
	case isQuote(c):
		// A quote in the middle of a password has more of the password after it.
		closes := isSpace(following) || isQuote(following) || isOneOf(following, ",:;.)]}<>/")
		return closes && (!a.quoted || c == opening || c == '"')
	case a.quoted:
		return false
	}
	return isSpace(c) || !a.isVariable && isOneOf(c, "&;,)]}<")
}

func looksLikeSecret(value, kind string, quoted bool) bool {
	switch {
	case strings.ContainsFunc(value, isSpace), strings.Contains(value, "://"):
		return false
	case slices.Contains(fileEndings, path.Ext(value)), strings.HasSuffix(value, "key"), strings.Contains(value, "Key"):
		return false // It names where the secret is.
	case !quoted && (strings.ContainsAny(value, "([{") || strings.Contains(value, ".") && consistsOf(value, isDotted)):
		return false // It is an expression.
	case kind == "password":
		return len(value) >= minPassword && hasLettersAndDigits(value) && looksRandom(value)
	}
	return len(value) >= minKey && looksRandom(value)
}
