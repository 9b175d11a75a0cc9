package audit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

// everyText sets each string field, so that a new field cannot be forgotten by the encoder.
func everyText(text func(field string) string) *Record {
	record := &Record{
		Time: time.Unix(1_800_000_000, 1500), Code: 2001, Timestamp: -7,
		PayloadDigest: [32]byte{0xab}, MessageDigest: [32]byte{0xcd},
	}
	for field, value := range reflect.ValueOf(record).Elem().Fields() {
		if value.Kind() == reflect.String {
			value.SetString(text(field.Name))
		}
	}
	return record
}

func TestLineFormat(t *testing.T) {
	zeros := strings.Repeat("0", 62)
	want := `{"version":1,"time":"2027-01-15T08:00:00.000001Z","event":"Event","request_id":"RequestID","decision":"Decision",` +
		`"code":2001,"reason":"Reason","rule":"Rule","tool":"Tool","method":"Method","format":"Format","transport":"Transport",` +
		`"bundle":"Bundle","sub":"Subject","scp":"Context","wid":"Workload","exec_id":"Execution","tenant_id":"Tenant","jti":"TokenID",` +
		`"parent_exec_id":"Parent","public_key":"PublicKey","operator":"Operator",` +
		`"approval_id":"ApprovalID","signature":"Signature","timestamp":-7,` +
		`"payload_digest":"ab` + zeros + `","message_digest":"cd` + zeros + `","detail":"Detail"}` + "\n"
	record := everyText(func(field string) string {
		// RootSubject only picks a share of the log.
		if field != "RootSubject" && !strings.Contains(want, `"`+field+`"`) {
			t.Errorf("%s is not in the line", field)
		}
		return field
	})
	buffer := record.appendLine(nil)
	if string(buffer) != want {
		t.Errorf("got  %swant %s", buffer, want)
	}
	if allocations := testing.AllocsPerRun(10, func() { record.appendLine(buffer[:0]) }); allocations > 0 {
		t.Errorf("encoding takes %v allocations", allocations)
	}
	if got := (&Record{Event: BundleLoaded}).appendLine(nil); bytes.Count(got, []byte(`":`)) != 3 {
		t.Errorf("zero fields were written: %s", got)
	}
}

func FuzzTextEqualsEncodingJSON(f *testing.F) {
	var low strings.Builder
	for r := range rune(0x100) {
		low.WriteRune(r)
	}
	for _, seed := range []string{
		low.String(), "\"}\n{\"event\":\"x", "\xff\xc3 \ufffd \u2028\u2029 😀",
		strings.Repeat("\x00", 9000), strings.Repeat("€", 9000),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var standard bytes.Buffer
		encoder := json.NewEncoder(&standard)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(clip(text)); err != nil {
			t.Fatal(err)
		}
		want := strings.TrimSuffix(standard.String(), "\n")
		for r := rune(0x7f); r <= 0x9f; r++ {
			want = strings.ReplaceAll(want, string(r), fmt.Sprintf(`\u%04x`, r))
		}
		if got := string(appendText(nil, "", text)); got != want && text != "" {
			t.Fatalf("got %s, want %s", got, want)
		}
		line := everyText(func(string) string { return text }).appendLine(nil)
		if !json.Valid(line) || !utf8.Valid(line) || bytes.IndexByte(line, '\n') != len(line)-1 || len(line) > maxLine {
			t.Fatalf("not one bounded line of JSON: %q", line)
		}
	})
}
