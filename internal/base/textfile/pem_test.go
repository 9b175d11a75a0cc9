package textfile

import (
	"encoding/pem"
	"reflect"
	"strings"
	"testing"
)

var sampleBlocks = []*pem.Block{
	{Type: "CERTIFICATE", Headers: map[string]string{}, Bytes: []byte(strings.Repeat("first", 30))},
	{Type: "RSA PRIVATE KEY", Headers: map[string]string{"DEK-Info": "AES-128-CBC,00"}, Bytes: []byte("second")},
}

var firstPEM, secondPEM = string(pem.EncodeToMemory(sampleBlocks[0])), string(pem.EncodeToMemory(sampleBlocks[1]))

func TestPEMReadsTheSameHoweverItWasCarried(t *testing.T) {
	both := firstPEM + secondPEM
	ending := func(end string) string { return strings.ReplaceAll(both, "\n", end) }
	for name, text := range map[string]string{
		"clean":              both,
		"Windows, joined":    strings.ReplaceAll("\ufeff"+firstPEM+"\ufeff"+secondPEM, "\n", "\r\n"),
		"UTF-16":             strings.Join(strings.Split(both, ""), "\x00") + "\x00",
		"indented":           "  " + ending("\n  "),
		"tabs":               "\t" + ending("\t\n\t"),
		"no-break spaces":    ending("\u00a0\n\u00a0"),
		"blank lines":        ending("\n\n"),
		"no end of line":     strings.TrimSpace(firstPEM) + strings.TrimSpace(secondPEM),
		"a JSON string":      `"` + ending(`\r\n`) + `"`,
		"spaces for breaks":  strings.ReplaceAll(firstPEM, "\n", " ") + secondPEM,
		"notes and a marker": "subject=CN = ü\n" + firstPEM + "# next\n" + secondPEM + "---\n",
	} {
		if blocks, err := PEM([]byte(text)); err != nil || !reflect.DeepEqual(blocks, sampleBlocks) {
			t.Errorf("%s: got %v, %v", name, blocks, err)
		}
	}
}

var brokenPEM = map[string]string{
	"":                              "holds no PEM",
	"\x30\x82\x00\x01\x00":          "binary",
	"\x30\x03\x02\x01\x00":          "DER",
	"# \xfc\n" + firstPEM:           "legacy code page",
	firstPEM + secondPEM[:50]:       "line 7: this PEM block is damaged",
	firstPEM + secondPEM[:12]:       "line 7: this PEM block is damaged",
	firstPEM[:50] + "\n" + firstPEM: "line 1: this PEM block is damaged",
	firstPEM[50:] + firstPEM:        "damaged",
	firstPEM + "#" + firstPEM:       "line 7: there is other text before",
	strings.Replace(firstPEM, "Z", "!", 1) + firstPEM:   "line 1: this PEM block is damaged",
	strings.ReplaceAll(firstPEM, "--", "—") + secondPEM: "line 1: this PEM block is damaged",
}

func TestPEMDropsNoBlockInSilence(t *testing.T) {
	for text, want := range brokenPEM {
		if blocks, err := PEM([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %d blocks and %v, want %q", text, len(blocks), err, want)
		}
	}
}

func FuzzPEM(f *testing.F) {
	f.Add(firstPEM + secondPEM)
	for text := range brokenPEM {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		text, _ := Decode([]byte(raw))
		blocks, err := PEM([]byte(raw))
		if (err == nil) != (len(blocks) > 0) || err == nil && len(blocks) < strings.Count(string(text), "\n-----BEGIN ") {
			t.Errorf("%q gave %d blocks and %v", raw, len(blocks), err)
		}
	})
}
