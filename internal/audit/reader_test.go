package audit

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

func readRecords(t *testing.T, path string) (records []Record, damaged int, err error) {
	t.Helper()
	reader, err := NewReader(path)
	if err != nil {
		return nil, 0, err
	}
	for entry, err := range reader.Entries() {
		switch {
		case err != nil:
			return records, damaged, err
		case entry.Damaged:
			damaged++
		default:
			records = append(records, entry.Record)
		}
	}
	return records, damaged, nil
}

func savedLog(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "excerpt.jsonl")
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestTheReaderReturnsWhatWasWritten(t *testing.T) {
	facts := &resource.Facts{
		Paths: []string{"/a/\"b\"\n"}, WrittenPaths: []string{"/a//\"b\"\n", "../c"}, FileURL: true,
		Hosts: []string{"::1", "go.dev"}, Endpoints: []resource.Endpoint{{Host: "::1", Port: 443}, {Host: "go.dev"}},
		Commands: [][]string{{"git", "", "a b"}, {"ls"}},
	}
	facts.Unreadable[resource.Path] = "a path could not be read"
	want := Record{
		Event: ShadowDisagreed, Time: time.Date(2027, 1, 2, 3, 4, 5, 6000, time.UTC), Tool: "fs.read", PayloadDigest: [32]byte{1},
		Resources: NewResources(facts, "keys"),
		Live:      &Outcome{Decision: Allow, Rule: "fs.*"}, Shadow: &Outcome{Decision: Deny, Code: 2001, Reason: "deny_list", Bundle: "v2"},
	}
	state := t.TempDir()
	check(t, open(t, filepath.Join(state, "audit")).Write(&want))
	want.Place = Place{}
	for _, path := range []string{state, filepath.Join(state, "audit")} {
		records, damaged, err := readRecords(t, path)
		check(t, err)
		if damaged != 0 || !reflect.DeepEqual(records, []Record{want}) {
			t.Fatalf("got %+v and %d damaged lines, want %+v", records, damaged, want)
		}
		if got := records[0].Resources.Facts(); !reflect.DeepEqual(got, facts) {
			t.Errorf("got %+v, want %+v", got, facts)
		}
	}
}

func TestTheReaderPassesOverDamage(t *testing.T) {
	const good = `{"version":1,"event":"ToolCallAuthorized"}` + "\r\n"
	text := good + "\nnot JSON\n{}\n" + strings.Repeat("x", 3*maxLine) + "\n" + good + good[:20]
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	check(t, err)
	for name, text := range map[string]string{"plain": text, "BOM": "\ufeff" + text, "UTF-16": wide} {
		if records, damaged, err := readRecords(t, savedLog(t, text)); len(records) != 2 || damaged != 4 || err != nil {
			t.Errorf("%s: got %d records, %d damaged lines and %v; want 2 and 4", name, len(records), damaged, err)
		}
	}
}

func TestTheReaderRefusesWhatItCannotRead(t *testing.T) {
	for _, path := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent"), savedLog(t, `{"version":99,"event":"X"}`)} {
		if _, _, err := readRecords(t, path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want an error that names %s", err, path)
		}
	}
}

func TestResourcesThatDoNotFitAreNeverTakenForAll(t *testing.T) {
	var many []string
	for i := range maxResources {
		many = append(many, fmt.Sprint("/", i))
	}
	for name, facts := range map[string]*resource.Facts{
		"many paths":  {Paths: many, WrittenPaths: many},
		"a long word": {Commands: [][]string{{"echo", strings.Repeat("x", maxText+1)}}},
		"empty words": {Commands: [][]string{slices.Repeat([]string{""}, maxResources)}},
	} {
		r := NewResources(facts, "")
		if size := len(r.appendMember(nil)); !r.Truncated || r.Facts() != nil || size > maxResources+100 {
			t.Errorf("%s: truncated is %v, in %d bytes", name, r.Truncated, size)
		}
	}
}

func FuzzReadLine(f *testing.F) {
	f.Add([]byte(`{"version":1,"event":"X","payload_digest":"00","resources":{"hosts":["a:1"],"commands":[["ls"]]}}`))
	f.Add([]byte(`{"version":1,"event":"X","resources":{"hosts":["a"],"commands":[[]]}}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		entry := &Entry{Raw: line}
		if entry.decode(); entry.Damaged != (entry.Event == "") {
			t.Fatalf("damaged is %v for %+v", entry.Damaged, entry.Record)
		}
		facts := entry.Resources.Facts()
		if facts != nil && slices.ContainsFunc(facts.Commands, func(words []string) bool { return len(words) == 0 }) {
			t.Fatal("a command has no words")
		}
	})
}
