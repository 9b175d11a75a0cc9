package audit

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"
)

func filterOf(t *testing.T, terms string) (filter Filter) {
	t.Helper()
	for term := range strings.FieldsSeq(terms) {
		name, value, _ := strings.Cut(term, "=")
		check(t, filter.Set(name, value, time.Now()))
	}
	return filter
}

func TestSearchAndPagesAgree(t *testing.T) {
	t.Parallel()
	log := openWith(t, t.TempDir(), Settings{FileSize: 300})
	for _, record := range []Record{
		{Event: "x", RequestID: "a", Subject: "s", Tool: "fs.read", Decision: Allow, Time: time.Now().Add(-30 * time.Minute)},
		{Event: "x", RequestID: "b", Execution: "s", Tool: "fs.delete", Decision: Deny, Code: 2001},
		{Event: "y", RequestID: "c", Subject: `"s"`, Tenant: "t", Detail: `"sub":"s" 2001 "fs.read"`},
	} {
		check(t, log.Write(&record))
	}
	for terms, want := range map[string]string{
		"": "abc", "subject=s": "a", `subject="s"`: "c", "execution=s": "b", "tool=fs.*": "ab", "tool=*": "ab", "tool=fs": "", "code=2001": "b",
		"decision=deny tool=*.delete": "b", "request_id=c": "c", "event=y tenant=t": "c",
		"since=20m": "bc", "until=20m": "a", "since=7d": "abc", "until=2001-01-01": "",
	} {
		filter, searched, paged := filterOf(t, terms), "", ""
		_, err := Search(t.Context(), log.dir, &filter, func(e *Entry) error { searched += e.RequestID; return nil })
		check(t, err)
		for query := (Query{Filter: filter, Limit: 1}); ; {
			page, err := log.Page(&query)
			check(t, err)
			for _, found := range page.Records {
				paged = "abc"[found.Index:][:1] + paged
			}
			if query.Before = page.Older; !page.More {
				break
			}
		}
		if searched != want || paged != want {
			t.Errorf("%s: the search has %q and the pages %q, want %q", terms, searched, paged, want)
		}
	}
	for name, value := range map[string]string{"since": "yesterday", "until": "-1h", "code": "x", "decision": "maybe", "sub": "s"} {
		if new(Filter).Set(name, value, time.Now()) == nil {
			t.Errorf("%s=%s was taken", name, value)
		}
	}
}

func TestPollingSkipsNothingAndWorkIsBounded(t *testing.T) {
	t.Parallel()
	log := openWith(t, t.TempDir(), Settings{FileSize: 400_000})
	page, err := log.Page(&Query{Limit: 1})
	check(t, err)
	fill(t, log, maxScanned+10)
	for next := uint64(0); next < 600; {
		page, err = log.Page(&Query{After: page.Newer, Limit: 300})
		if err != nil || len(page.Records) != 300 || !page.More {
			t.Fatalf("%+v, %v", page, err)
		}
		for _, found := range slices.Backward(page.Records) {
			if next++; found.Index != next-1 {
				t.Fatalf("record %d came for %d", found.Index, next-1)
			}
		}
	}
	query := Query{Filter: filterOf(t, "request_id=r3"), Limit: 10}
	for _, want := range []int{0, 1} {
		if page, err = log.Page(&query); err != nil || len(page.Records) != want || page.More != (want == 0) {
			t.Fatalf("%+v, %v", page, err)
		}
		query.Before = page.Older
	}
	for _, cursor := range []string{"x", "other.1", log.cursor(1 << 40), log.id + ".-1"} {
		if _, err := log.Page(&Query{After: cursor, Limit: 1}); !errors.Is(err, ErrCursor) {
			t.Errorf("%s: %v", cursor, err)
		}
	}
}

func TestFollowCrossesFiles(t *testing.T) {
	t.Parallel()
	log := openWith(t, t.TempDir(), Settings{FileSize: 200})
	fill(t, log, 1)
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var seen []string
	check(t, Follow(ctx, log.dir, &Filter{}, func(e *Entry) error {
		if seen = append(seen, e.RequestID); len(seen) == 5 {
			stop()
		} else {
			fill(t, log, 1)
		}
		return nil
	}))
	if got := strings.Join(seen, ""); got != "r0r1r2r3r4" {
		t.Error(got)
	}
}
