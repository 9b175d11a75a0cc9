package audit

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/units"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/seal"
)

// FilterTerms are the names that [Filter.Set] takes, each with what it selects.
var FilterTerms = []struct{ Name, About string }{
	{"since", "at or after this `time`: 2027-01-31T12:00:00Z, 2027-01-31, or an age such as 15m or 7d"},
	{"until", "before this `time`"},
	{"subject", "of this `subject`"},
	{"execution", "of this execution `id`"},
	{"tenant", "of this `tenant`"},
	{"tool", "of this tool, or of a `pattern` such as fs.*"},
	{"code", "with this SEAL `code`"},
	{"decision", "with this `decision`: allow, deny or hold"},
	{"event", "of this `event`"},
	{"request_id", "with this request `id`"},
}

// Filter selects the records that meet all of its terms. The zero value selects every record.
type Filter struct {
	since, until time.Time
	tests        []func(*Record) bool
	// needles are in every line that can match, so that the others need no decoding.
	needles [][]byte
}

// exactTerms are the terms that a field must equal.
var exactTerms = map[string]func(*Record) string{
	"subject":    func(r *Record) string { return r.Subject },
	"execution":  func(r *Record) string { return r.Execution },
	"tenant":     func(r *Record) string { return r.Tenant },
	"event":      func(r *Record) string { return string(r.Event) },
	"request_id": func(r *Record) string { return r.RequestID },
}

// Set adds a term. An empty value adds nothing.
func (f *Filter) Set(name, value string, now time.Time) (err error) {
	switch {
	case !slices.ContainsFunc(FilterTerms, func(term struct{ Name, About string }) bool { return term.Name == name }):
		return errors.New("there is no such filter")
	case value == "":
		return nil
	}
	switch name {
	case "since":
		f.since, err = parseTime(value, now)
	case "until":
		f.until, err = parseTime(value, now)
	case "decision":
		if !slices.Contains([]string{Allow, Deny, Hold}, strings.ToUpper(value)) {
			return fmt.Errorf("%s is not allow, deny or hold", seal.Quote(value))
		}
		f.equal(strings.ToUpper(value), func(r *Record) string { return r.Decision })
	case "tool":
		prefix, _, _ := strings.Cut(value, "*")
		needle := bytes.TrimSuffix(appendText(nil, "", prefix), []byte{'"'})
		f.add(needle, func(r *Record) bool { return r.Tool != "" && pattern.Match(value, r.Tool) })
	case "code":
		code, err := strconv.Atoi(value)
		if err != nil || code < 1000 || code > 9999 {
			return fmt.Errorf("%s is not a SEAL code such as 2001", seal.Quote(value))
		}
		f.add([]byte(strconv.Itoa(code)), func(r *Record) bool { return int(r.Code) == code })
	default:
		f.equal(value, exactTerms[name])
	}
	return err
}

// SetMessage selects the records of one signed message.
func (f *Filter) SetMessage(digest [32]byte) {
	f.add(appendDigest(nil, "", &digest), func(r *Record) bool { return r.MessageDigest == digest })
}

func (f *Filter) add(needle []byte, test func(*Record) bool) {
	f.needles = append(f.needles, needle)
	f.tests = append(f.tests, test)
}

func (f *Filter) equal(value string, field func(*Record) string) {
	f.add(appendText(nil, "", value), func(r *Record) bool { return field(r) == clip(value) })
}

func parseTime(text string, now time.Time) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, nil
		}
	}
	if age, err := units.ParseDuration(text); err == nil && age >= 0 {
		return now.Add(-age), nil
	}
	return time.Time{}, fmt.Errorf("%s is not a time such as 2027-01-31T12:00:00Z or 2027-01-31, nor an age such as 15m or 7d",
		seal.Quote(text))
}

func (f *Filter) mayMatch(line []byte) bool {
	return !slices.ContainsFunc(f.needles, func(needle []byte) bool { return !bytes.Contains(line, needle) })
}

func (f *Filter) matches(e *Entry) bool {
	return !e.Damaged && !e.Time.Before(f.since) && (f.until.IsZero() || e.Time.Before(f.until)) &&
		!slices.ContainsFunc(f.tests, func(test func(*Record) bool) bool { return !test(&e.Record) })
}

// decode returns the entry of a line that matches, or nil.
func (f *Filter) decode(line []byte) *Entry {
	if !f.mayMatch(line) {
		return nil
	}
	entry := &Entry{Raw: line}
	entry.decode()
	if !f.matches(entry) {
		return nil
	}
	return entry
}

// mayContain tells by its name and its modification time whether a file is worth reading.
func (f *Filter) mayContain(path string) bool {
	// A record is dated when its call arrives, and clocks get corrected.
	const slack = time.Hour
	name := segmentName.FindStringSubmatch(filepath.Base(path))
	if name == nil {
		return true
	}
	if !f.until.IsZero() && begunAt(name[1]).After(f.until.Add(slack)) {
		return false
	}
	if f.since.IsZero() {
		return true
	}
	info, err := os.Stat(path)
	// Some archives lose a file's time, which then lies before the file began.
	return err != nil || info.ModTime().After(f.since.Add(-slack)) || info.ModTime().Before(begunAt(name[1]))
}
