package mask

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
)

// minEmbedded is the length from which the credential is masked inside a longer word too.
const minEmbedded = 8

// credential is the secret that pdp holds for a tool, in the forms in which the tool may send it back.
type credential struct {
	// forms have their escapes undone, as the text has when it is compared. Backslashes do not count in either,
	// since one that stands before an escape cannot be told from a further level of quoting.
	forms []string
	// first and second have the bytes that can stand at those places of a form, escaped or not.
	first, second [256]bool
}

func newCredential(secret string) (c credential) {
	// The tool may echo the secret without its scheme, such as "Bearer".
	bare := secret[strings.LastIndexByte(secret, ' ')+1:]
	for _, plain := range []string{secret, bare, basicPassword(bare)} {
		encoded := base64.RawStdEncoding.EncodeToString([]byte(plain))
		for _, form := range []string{plain, url.QueryEscape(plain), url.PathEscape(plain), encoded} {
			form = strings.ReplaceAll(unescape([]byte(form)), `\`, "")
			if form != "" && !slices.Contains(c.forms, form) {
				c.add(form)
			}
		}
	}
	return c
}

func (c *credential) add(form string) {
	c.forms = append(c.forms, form)
	c.first[form[0]] = true
	c.first['\\'] = true
	for b := range c.second {
		if len(form) == 1 || b == int(form[0]) || b == int(form[1]) || b == '\\' || b == 'u' {
			c.second[b] = true
		}
	}
}

// findCredential finds the occurrences that begin before end.
func (m *Masker) findCredential(end int) {
	c := &m.credential
	if len(c.forms) == 0 {
		return
	}
	text := m.buffer
	for at := m.scanned; at < end; at++ {
		if c.first[text[at]] && (at+1 == len(text) || c.second[text[at+1]]) {
			m.matchCredential(m.viewAt(at))
		}
	}
}

func (m *Masker) matchCredential(v *view) {
	for _, form := range m.credential.forms {
		end, ok := v.skipForm(form)
		if !ok || v.insideEscape(v.anchor) {
			continue
		}
		if len(form) >= minEmbedded || v.startsWord(v.anchor) && !isAlphanumeric(v.peek(end)) {
			m.add(span{start: v.offset + v.anchor, end: v.offset + end, kind: "tool-credential"})
		}
	}
}

// skipForm returns the end of a form of the credential, if it begins at the anchor.
func (v *view) skipForm(form string) (end int, ok bool) {
	end = v.anchor
	for i, want := range form {
		c, next := v.char(end)
		if c == '\\' && i > 0 {
			c, next = v.char(next)
		}
		if c != want {
			return end, false
		}
		end = next
	}
	return end, true
}
