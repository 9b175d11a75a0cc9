package audit

import (
	"encoding/hex"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	// maxText bounds each text of a record, in bytes before escaping.
	maxText = 4096
	// maxLine is above the size of a line whose every text is full and escaped.
	maxLine = 640 << 10
	// timeLayout has a fixed width, so that times sort as text.
	timeLayout = "2006-01-02T15:04:05.000000Z"
)

// appendLine appends r as one line of JSON.
func (r *Record) appendLine(out []byte) []byte {
	at := r.Time
	if at.IsZero() {
		at = time.Now()
	}
	out = strconv.AppendInt(append(out, `{"version":`...), formatVersion, 10)
	out = append(at.UTC().AppendFormat(append(out, `,"time":"`...), timeLayout), '"')
	out = appendText(out, `,"event":`, string(r.Event))
	out = appendText(out, `,"request_id":`, r.RequestID)
	out = appendText(out, `,"decision":`, r.Decision)
	out = appendNumber(out, `,"code":`, int64(r.Code))
	for _, member := range [...]struct{ label, text string }{
		{`,"reason":`, r.Reason},
		{`,"rule":`, r.Rule},
		{`,"tool":`, r.Tool},
		{`,"method":`, r.Method},
		{`,"format":`, r.Format},
		{`,"transport":`, r.Transport},
		{`,"bundle":`, r.Bundle},
		{`,"sub":`, r.Subject},
		{`,"scp":`, r.Context},
		{`,"wid":`, r.Workload},
		{`,"exec_id":`, r.Execution},
		{`,"tenant_id":`, r.Tenant},
		{`,"jti":`, r.TokenID},
		{`,"parent_exec_id":`, r.Parent},
		{`,"public_key":`, r.PublicKey},
		{`,"operator":`, r.Operator},
		{`,"approval_id":`, r.ApprovalID},
		{`,"signature":`, r.Signature},
	} {
		out = appendText(out, member.label, member.text)
	}
	out = appendNumber(out, `,"timestamp":`, r.Timestamp)
	out = appendDigest(out, `,"payload_digest":`, &r.PayloadDigest)
	out = appendDigest(out, `,"message_digest":`, &r.MessageDigest)
	out = appendText(out, `,"detail":`, r.Detail)
	out = appendNumber(out, `,"count":`, int64(r.Count))
	out = r.Resources.appendMember(out)
	out = r.Live.appendMember(out, `,"live":`)
	out = r.Shadow.appendMember(out, `,"shadow":`)
	out = r.Seal.appendMember(out)
	return append(out, "}\n"...)
}

func appendNumber(out []byte, label string, number int64) []byte {
	if number == 0 {
		return out
	}
	return strconv.AppendInt(append(out, label...), number, 10)
}

func appendDigest(out []byte, label string, digest *[32]byte) []byte {
	if *digest == [32]byte{} {
		return out
	}
	out = append(append(out, label...), '"')
	return append(hex.AppendEncode(out, digest[:]), '"')
}

// appendText escapes what encoding/json does, and also U+007F to U+009F: terminals act on those,
// and some readers end a line at U+0085.
func appendText(out []byte, label, text string) []byte {
	if text == "" {
		return out
	}
	text = clip(text)
	out = append(append(out, label...), '"')
	copied := 0
	for at := 0; at < len(text); {
		if c := text[at]; c >= ' ' && c <= '~' && c != '"' && c != '\\' {
			at++
			continue
		}
		r, width := utf8.DecodeRuneInString(text[at:])
		if r <= 0x9f || r == '\u2028' || r == '\u2029' || width == 1 {
			out = appendEscape(append(out, text[copied:at]...), r)
			copied = at + width
		}
		at += width
	}
	return append(append(out, text[copied:]...), '"')
}

func appendEscape(out []byte, r rune) []byte {
	const digits = "0123456789abcdef"
	if i := strings.IndexRune("\"\\\b\f\n\r\t", r); i >= 0 {
		return append(out, '\\', `"\bfnrt`[i])
	}
	return append(out, '\\', 'u', digits[r>>12&0xf], digits[r>>8&0xf], digits[r>>4&0xf], digits[r&0xf])
}

func clip(text string) string {
	if len(text) <= maxText {
		return text
	}
	end := maxText
	for end > maxText-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + "…"
}

// Line returns the record as the log writes it, without the line's end.
func (r *Record) Line() string {
	buffer := lineBuffers.Get().(*[]byte)
	defer lineBuffers.Put(buffer)
	*buffer = r.appendLine((*buffer)[:0])
	return string((*buffer)[:len(*buffer)-1])
}
