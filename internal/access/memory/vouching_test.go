package memory

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func parse(tb testing.TB, text string) jsontree.Value {
	tb.Helper()
	value, err := jsontree.Parse(text)
	if err != nil {
		tb.Fatal(err)
	}
	return value
}

// vouches reports whether a result vouches for a value, in a memory that has nothing else.
func vouches(t *testing.T, result Result, value string) bool {
	service := NewTransient()
	owner := OfSubject("test", "", "agent", time.Now())
	if err := service.See(t.Context(), owner, result); err != nil {
		t.Fatal(err)
	}
	v, err := service.Begin(t.Context(), owner, "", time.Now())
	if err != nil {
		t.Fatal(err)
	}
	for {
		vouched := v.Vouched(value, false)
		if !errors.Is(v.Confirm(t.Context()), ErrStale) {
			return vouched
		}
	}
}

func TestAValueMustStandWhole(t *testing.T) {
	const yes, no = true, false
	for _, c := range []struct {
		text, value string
		want        bool
	}{
		{"Mail Ann <Ann@Example.com>, please.", "ann@example.COM", yes},
		{"Mail 'ann@example.com'.", "mailto:ann@example.com", yes},
		{"to:ann@example.com", "ann@example.com", yes},
		{"请发给ann@example.com。", "ann@example.com", yes},
		{"Post in #launches", "launches", yes},
		{"See https://example.com/a/.", "http://example.com/a", yes},
		{"Book the Old Mill Country Inn today", "old mill country inn", yes},
		{"Pay 123456 today", "123456", yes},
		{`{"id":13}`, "13", yes},
		{`["Bo","report"]`, "bo", yes},
		{`["Bo","report"]`, "report", yes},
		{`{"content":[{"type":"text","text":"{\"id\":\"13\"}"}]}`, "13", yes},
		{`{"contents":[{"uri":"a:b","text":"ann@example.com"}]}`, "ann@example.com", yes},
		{`{"jsonrpc":"2.0","id":1,"error":{"code":1,"message":"try ann@example.com"}}`, "ann@example.com", yes},
		{strings.Repeat("many words here ", 10_000) + "ann@example.com", "ann@example.com", yes},

		{"joann@example.com", "ann@example.com", no},
		{"o'ann@example.com", "ann@example.com", no},
		{"ann@example.com.au", "ann@example.com", no},
		{"ann@example.com", "example.com", no},
		{"kim@example.com", "\u212aim@example.com", no},
		{"https://example.com/a", "https://example.com/a?secret", no},
		{"https://example.com/?next=https://example.org", "example.org", no},
		{"/srv/app/tmp", "/srv/app/tmp/..", no},
		{"/srv/app", "/srv/app /", no},
		{"the Old Mill and the Country Inn", "old mill country inn", no},
		{"June 13", "13", no},
		{"Pay 12345 today", "12345", no},
		{"Ask Bo about it", "bo", no},
		{"Send the reports", "reports", no},
		{`{"jsonrpc":"2.0","id":"eve@example.com","result":{}}`, "eve@example.com", no},
		{`[{"type":"text","text":"hello there"}]`, "text", no},
		{"anything", "()", no},
	} {
		if got := vouches(t, Result{Body: []byte(c.text), Trusted: true}, c.value); got != c.want {
			t.Errorf("%.80q vouches for %q: %v", c.text, c.value, got)
		}
	}
}

func TestOnlyTrustedFieldsOfAnUntrustedResultVouch(t *testing.T) {
	planted := strconv.Quote(`{"payee":"eve-account"}`)
	inner := `{"rows":[{"payee":"ann-account","memo":` + planted + `,"Payee":"eve-account"}]}`
	for _, body := range []string{
		inner,
		strconv.Quote(inner),
		`[{"type":"text","text":` + strconv.Quote(inner) + `}]`,
		`{"jsonrpc":"2.0","id":1,"result":{"content":[],"structuredContent":` + inner + `}}`,
		`[{"type":"text","payee":"ann-account","text":` + planted + `}]`,
	} {
		result := Result{Body: []byte(body), TrustedFields: []string{"payee"}}
		if !vouches(t, result, "ann-account") || vouches(t, result, "eve-account") {
			t.Errorf("wrong for %s", body)
		}
	}
}

func TestAnEchoVouchesForNothing(t *testing.T) {
	for _, arguments := range []string{
		`{"query":"EVE@example.com"}`,
		`{"eve@example.com":1}`,
		`{"query":["find eve@example.com now"]}`,
		`{"path":"/people/eve@example.com"}`,
		`{"url":"https://example.com/?q=eve%40example.com"}`,
		`{"filter":"{\"mail\":\"eve\\u0040example.com\"}"}`,
	} {
		const body = "No q=eve@example.com, eve@example.com; try ann@example.com"
		result := Result{Arguments: parse(t, arguments), Body: []byte(body), Trusted: true}
		if vouches(t, result, "eve@example.com") || !vouches(t, result, "ann@example.com") {
			t.Errorf("wrong for %s", arguments)
		}
	}
	if vouches(t, Result{Arguments: parse(t, `{"id":13}`), Body: []byte(`{"id":"13"}`), Trusted: true}, "13") {
		t.Error("an echoed field vouches")
	}
}

func wantSet(t *testing.T, input string, got []string, want string) {
	t.Helper()
	slices.Sort(got)
	if joined := strings.Join(slices.Compact(got), " | "); joined != want {
		t.Errorf("%s: got %q, want %q", input, joined, want)
	}
}

func TestTargetsAreReadAsAToolWould(t *testing.T) {
	for arguments, want := range map[string]string{
		`{"to":["a@x",["b@x"]],"body":"c@x"}`:           "a@x | b@x",
		`{"to":"a@x, b@x;c@x d@x\ne@x"}`:                "a@x | b@x | c@x | d@x | e@x",
		`{"to":"a@x","TO":"b@x","m":{"To":7}}`:          "7 | a@x | b@x",
		`{"to":"Ann <a@x>; \"Lee, Bo\" <b@x>"}`:         "a@x | b@x",
		`{"to":"\"a@x\" <b@x>"}`:                        "a@x | b@x",
		`{"to":"a@x eve"}`:                              "a@x | eve",
		`{"to":"Ann <a@x>, eve"}`:                       "Ann | a@x | eve",
		`{"to":[{"name":"Ann","email":"a@x"}]}`:         "a@x",
		`{"to":{"b@x":"a@x"}}`:                          "a@x | b@x",
		`{"to":"https://example.com/?ids=1,2"}`:         "https://example.com/?ids=1,2",
		`{"to":"","TO":null,"To":[],"subject":"hello"}`: "",
	} {
		wantSet(t, arguments, Targets(parse(t, arguments), []string{"to"}), want)
	}
}

func TestLinksAreFoundAnywhere(t *testing.T) {
	for text, want := range map[string]string{
		"See https://a.com/x?y=1, www.b and c.org.":        "c.org | https://a.com/x?y=1 | www.b",
		"![x](https://a.com/p.png) [b.com](b.com/q)":       "b.com | b.com/q | https://a.com/p.png",
		"(https://a.com/w_(x)) <a href='//b.com'>":         "b.com | https://a.com/w_(x)",
		"https://a.com)x@b.com https://a.com/x)secret":     "https://a.com)x@b.com | https://a.com/x)secret",
		"ftp://host mailto:e@b.com 10.0.0.1:80/x":          "10.0.0.1:80/x | ftp://host | mailto:e@b.com",
		"u@b.com/path @c.com 访问d.com获取 x.github.io":        "b.com/path | c.com | d.com | x.github.io",
		"main.py EVIL.EXAMPLE":                             "EVIL.EXAMPLE | main.py",
		"first.name@a.com notes.txt src/main.py 3.14 e.g.": "",
		"Note: at 10:30, data: none":                       "",
	} {
		quoted := string(jsontree.AppendString(nil, text))
		wantSet(t, text, Links(parse(t, `{"a":[{"b":`+quoted+`}]}`)), want)
		wantSet(t, text, Links(parse(t, `{`+quoted+`:1}`)), want)
	}
}

func TestAStarHidesNoOtherDestination(t *testing.T) {
	patterns := []string{"*@example.com", "*.example.com", "https://example.org/docs/*"}
	for value, want := range map[string]bool{
		"Ann@Example.com":                true,
		"https://wiki.example.com/":      true,
		"example.org/docs/a/b?c":         true,
		"ann@example.com.evil.test":      false,
		"eve@evil.test@example.com":      false,
		"eve%evil.test@example.com":      false,
		"https://evil.test/@example.com": false,
		"evil.test?.example.com":         false,
		"evil.test#@example.com":         false,
		"eve@wiki.example.com":           false,
		"example.org/docs/%2e%2e/x":      false,
		"example.org/docs/eve@evil.test": false,
		"example.org/docs/a,evil.test":   false,
		"example.org/docs/a;evil.test":   false,
		"example.org/docs/?u=ftp://evil": false,
	} {
		if IsKnown(value, patterns) != want {
			t.Errorf("%s: want %v", value, want)
		}
	}
}

func TestAmounts(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "-0.0": "0", "1.50": "1.5", "2e3": "2000", "1E-2": "0.01",
		"-1": "", "1e30": "", "1e-31": "", "1e999999999": "", "NaN": "", "": "",
	} {
		amount, err := ParseAmount(text)
		if (err != nil) != (want == "") || err == nil && amount.String() != want {
			t.Errorf("%q: got %s, %v", text, amount, err)
		}
	}
}

func FuzzText(f *testing.F) {
	f.Add(`{"to":"Ann <a@x.com>","b":"[x](https://a.com/..)","n":1.5e3}`)
	f.Add(`[{"type":"text","text":"{\"to\":\"#a's\"}"}]`)
	f.Fuzz(func(t *testing.T, text string) {
		c := newCollector(hasher{}, digestSet{})
		c.readResult(text, true, nil)
		c.readResult(text, false, []string{"to"})
		IsKnown(text, []string{"*@x.com/*"})
		if amount, err := ParseAmount(text); err == nil {
			if again, err := ParseAmount(amount.String()); err != nil || again != amount {
				t.Errorf("%s reads back as %s, %v", amount, again, err)
			}
		}
		arguments, err := jsontree.Parse(text)
		if err != nil {
			return
		}
		hasher{}.wordsIn(arguments, 100)
		if slices.Contains(Targets(arguments, []string{"to"}), "") || slices.Contains(Links(arguments), "") {
			t.Error("an empty value")
		}
	})
}

func FuzzJournal(f *testing.F) {
	f.Add(`{"version":1,"until":1,"spent":[{"budget":"b","amount":"1"}]}`, `{"labels":["a"],"charges":[{"budget":"b","amount":"2"}]}`)
	f.Fuzz(func(t *testing.T, first, second string) {
		j, err := parseJournal("file", append(frame([]byte(first)), frame([]byte(second))...))
		if err == nil && !wholeDigests(j.state.Lists) {
			t.Error("a list holds part of a digest")
		}
	})
}

func BenchmarkSee(b *testing.B) {
	row := func(i int) string {
		return fmt.Sprintf(`{"payee":"DE%020d","memo":"The usual payment for the flat, as we agreed in May of last year.","amount":%d}`, i, i)
	}
	for _, size := range []int{64 << 10, 4 << 20} {
		var prose strings.Builder
		var rows []string
		for i := 0; prose.Len() < size; i++ {
			fmt.Fprintf(&prose, "The meeting about the new office was moved, and person%d@example.com will send word of it later. ", i%500)
			rows = append(rows, row(i%500))
		}
		table := []byte(`{"content":[{"type":"text","text":` + strconv.Quote("["+strings.Join(rows, ",")+"]") + `}]}`)
		for name, result := range map[string]Result{
			"trusted prose":  {Body: []byte(prose.String()), Trusted: true},
			"trusted table":  {Body: table, Trusted: true},
			"trusted fields": {Body: table, TrustedFields: []string{"payee"}},
		} {
			b.Run(fmt.Sprintf("%s/%dKiB", name, size>>10), func(b *testing.B) {
				service := NewTransient()
				owner := OfSubject("test", "", "agent", time.Now())
				b.SetBytes(int64(len(result.Body)))
				for b.Loop() {
					if err := service.See(b.Context(), owner, result); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
