package programs

import (
	"errors"
	"strings"
	"testing"
)

func TestShippedFilesParseWholeAndByEntry(t *testing.T) {
	seen := map[string]bool{}
	for _, file := range shippedFiles() {
		var p parser
		entries := p.file([]byte(file))
		if len(p.problems) > 0 {
			t.Fatalf("%.40s: %v", file, p.problems)
		}
		for _, entry := range entries {
			for _, name := range entry.names {
				if seen[name] {
					t.Errorf("%s is described twice", name)
				}
				seen[name] = true
			}
			if like := entry.program.like; like != "" && lookupShipped(like) == nil {
				t.Fatalf("%s is like %s, which is not described", entry.names[0], like)
			}
		}
	}
	for name := range seen {
		if lookupShipped(name) == nil {
			t.Errorf("%s is missing from the index", name)
		}
	}
}

func TestProblemsHaveLines(t *testing.T) {
	for text, want := range map[string]string{
		"a:\n  flag: -v\n":                        `line 2: unknown field "flag"`,
		"a:\n  flags: v\n":                        `line 2: the option "v" must start`,
		"a:\n  flags: -v\n  values: -v\n":         "line 3: the option -v is described twice",
		"a:\n  options:\n    -o: wrote\n":         `line 3: "wrote" is neither`,
		"a:\n  operands: read... write...\n":      "line 2: only one role can repeat",
		"a:\n  operands: file\n":                  `line 2: unknown role "file"`,
		"a:\n  like: b\nb:\n  like: a\n":          `line 2: like names "b"`,
		"a: {does: inert}\na, b: {does: inert}":   "line 2: a is described twice",
		"a:\n  forms:\n    - {count: many}\n":     "line 3: count must be",
		"a:\n  flags: [-v]\n":                     "line 2: words are expected",
		"a: &x {does: inert}\nb: *x\n":            "line 2: a mapping is expected",
		"./a: {does: inert}\n":                    "line 1: \"./a\" is not a name",
		"a: {does: inert}\n---\nb: {does: inert}": "one YAML document",
		"a:\n  flags: -v\n\tvalues: -x\n":         "tab character",
	} {
		_, err := Parse([]byte(text))
		var parseError *ParseError
		if !errors.As(err, &parseError) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestABundleAddsToWhatShips(t *testing.T) {
	catalog, err := Parse([]byte("pytest:\n  flags: --mine\n$MY_*:\n  value: refused-value\n"))
	if err != nil {
		t.Fatal(err)
	}
	if pytest := catalog.Program("pytest"); pytest.Option("--mine") == nil || pytest.Option("-k") == nil {
		t.Error("pytest lacks its own option or the added one")
	}
	var plain *Catalog
	if plain.Program("pytest").Option("--mine") != nil {
		t.Error("one bundle's option reached the shipped description")
	}
	if catalog.Variable("MY_HOOK", false) == nil || plain.Variable("MY_HOOK", false) != nil {
		t.Error("the added variable is not in the bundle alone")
	}
}

func TestOneLookupParsesOneEntry(t *testing.T) {
	indexShipped()
	lookupShipped("git push")
	for name, entry := range shipped.entries {
		if entry.program != nil && name != "git push" {
			t.Errorf("%s was parsed too", name)
		}
	}
}

// BenchmarkColdLookup is what a new process pays for the descriptions of `git diff | grep`.
func BenchmarkColdLookup(b *testing.B) {
	for b.Loop() {
		indexShipped()
		for _, name := range []string{"git", "git diff", "grep"} {
			lookupShipped(name)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("a, b:\n  like: cp\n  options:\n    -o|--out: write? recursive\n  forms:\n    - {with: -o, count: 1, does: send=x}\n")
	f.Fuzz(func(t *testing.T, text string) {
		catalog, err := Parse([]byte(text))
		var parseError *ParseError
		if (catalog == nil) != errors.As(err, &parseError) || err != nil && parseError.Problems[0].Line < 1 {
			t.Fatalf("got %v and %v", catalog, err)
		}
	})
}

func BenchmarkIndex(b *testing.B) {
	for b.Loop() {
		indexShipped()
	}
}
