package mask

import (
	"encoding/base64"
	"strings"
)

const (
	minBearerToken = 16
	minJWTPart     = 10
	minWebhookPath = 24
)

// matchToken finds a token by its vendor's prefix.
func matchToken(v *view, r *rule) {
	if !v.startsWord(v.anchor) {
		return
	}
	start := v.anchor + len(r.anchor)
	end := v.skipToken(start, r.alphabet)
	body := v.read(start, end)
	switch {
	case len(body) < r.minSize:
	case r.maxSize > 0 && (len(body) > r.maxSize || isAlphanumeric(v.peek(end))):
	case r.mustBeRandom && !looksRandom(body):
	default:
		v.mask(v.anchor, end, r.kind)
	}
}

// skipToken is skip without the full stop that ends a sentence.
func (v *view) skipToken(start int, alphabet func(rune) bool) int {
	end := v.skip(start, alphabet)
	for end > start && v.text[end-1] == '.' {
		end--
	}
	return end
}

// matchJWT finds three or more parts with dots between them, of which the first encodes the start of a JSON object.
func matchJWT(v *view, _ *rule) {
	if _, ok := v.skipText(v.anchor, "eyJ"); !ok || !v.startsWord(v.anchor) {
		return
	}
	end := v.skipToken(v.anchor, isDotted)
	parts := strings.SplitN(v.read(v.anchor, end), ".", 3)
	if len(parts) == 3 && len(parts[0]) >= minJWTPart && len(parts[2]) >= minJWTPart {
		v.mask(v.anchor, end, "jwt")
	}
}

// afterScheme returns the credentials that follow the name of an HTTP authentication scheme. They may be empty.
func (v *view) afterScheme(r *rule, alphabet func(rune) bool) (start, end int) {
	schemeEnd := v.anchor + len(r.anchor)
	start = v.skip(schemeEnd, isBlank)
	if start == schemeEnd || !v.startsWord(v.anchor) {
		return start, start
	}
	return start, v.skipToken(start, alphabet)
}

func matchBearer(v *view, r *rule) {
	start, end := v.afterScheme(r, isAnyBase64)
	token := v.read(start, end)
	if len(token) >= minBearerToken && (looksRandom(token) || hasLettersAndDigits(token)) && !isPlaceholder(token) {
		v.mask(start, end, "bearer-token")
	}
}

func matchBasic(v *view, r *rule) {
	start, end := v.afterScheme(r, isBase64)
	if password := basicPassword(v.read(start, end)); !isPlaceholder(password) {
		v.mask(start, end, "basic-auth")
	}
}

// basicPassword returns the password in the credentials of HTTP's Basic scheme, or "" if they are none.
func basicPassword(encoded string) string {
	pair, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || !consistsOf(string(pair), func(c rune) bool { return ' ' <= c && c <= '~' }) {
		return ""
	}
	user, password, hasColon := strings.Cut(string(pair), ":")
	if hasColon && password == "" {
		return user // Some services take a key as the user's name.
	}
	return password
}

func matchSlackWebhook(v *view, r *rule) {
	for _, route := range []string{"/services/", "/workflows/", "/triggers/"} {
		start, ok := v.skipText(v.anchor+len(r.anchor), route)
		if !ok {
			continue
		}
		end := v.skip(start, isBase64)
		if path := v.read(start, end); len(path) >= minWebhookPath && !isPlaceholder(path) {
			v.mask(start, end, "slack-webhook")
		}
	}
}

// matchURLPassword finds the password of scheme://user:password@host. People do not escape theirs, so it runs
// to the last @ before the path.
func matchURLPassword(v *view, _ *rule) {
	userStart, ok := v.skipText(v.anchor, "://")
	if !ok {
		return
	}
	userEnd := v.skip(userStart, func(c rune) bool { return inURL(c) && !isOneOf(c, ":/?#[") })
	start, ok := v.skipText(userEnd, ":")
	if !ok {
		return
	}
	portEnd := v.skip(start, isDigit)
	if portEnd > start && isOneOf(v.peek(portEnd), "/?#,;") {
		return
	}
	end := v.skip(start, func(c rune) bool { return inURL(c) && c != '@' })
	if v.peek(end) != '@' {
		return
	}
	for {
		_, host := v.char(end)
		hostEnd := v.skip(host, func(c rune) bool { return inURL(c) && !isOneOf(c, "@/?,") })
		if v.peek(hostEnd) != '@' {
			break
		}
		end = hostEnd
	}
	password := v.read(start, end)
	if !isPlaceholder(password) && !strings.Contains(password, "://") {
		v.mask(start, end, "url-password")
	}
}

func inURL(c rune) bool { return !isSpace(c) && !isOneOf(c, "\"`<>") }
