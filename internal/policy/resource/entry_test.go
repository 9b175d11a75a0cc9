package resource

import (
	"slices"
	"testing"
)

const refused = ""

var entryKinds = []struct {
	name   string
	normal func(string) (string, error)
	cases  map[string]string
}{
	{"path", PathEntry, map[string]string{
		"/a//b/": "/a/b", "/": "/", "/a/**/**/*.csv": "/a/**/*.csv",
		"": refused, "a": refused, "*": refused, "~/a": refused, "/a/../b": refused, `/a\b`: refused,
	}},
	{"base", PathBase, map[string]string{"/a/": "/a", "/a/*": refused, "a": refused}},
	{"domain", DomainEntry, map[string]string{
		"*": "*", "*:0443": "*:443", "*.Bücher.example.": "*.xn--bcher-kva.example", "a.example:8443": "a.example:8443",
		"[::1]": "::1", "[0::1]:80": "[::1]:80", "192.0.2.7": "192.0.2.7",
		"": refused, "https://a": refused, "10.0.0.0/8": refused, "a*.b": refused, "*.192.0.2.7": refused, ".a": refused, "2.7": refused,
	}},
	{"command", CommandEntry, map[string]string{
		" npm  test ": "npm test", "/bin/ls": "/bin/ls", "": refused, "*": refused, "git *": refused, "a && b": refused,
	}},
	{"subcommand", SubcommandEntry, map[string]string{"status": "status", "stash list": refused}},
	{"deny", DenyEntry, map[string]string{
		"fs.*": "fs.*", "fs.read: /etc//*": "fs.read:/etc/*", "cmd.run:git  push": "cmd.run:git push", "a:b:/c/": "a:b:/c",
		"fs.delete ": refused, "fs.read:": refused, ":a": refused, "web.*:https://a": refused, "fs.*:/a/../b": refused, "fs.*:~/.ssh": refused,
	}},
}

func TestEntries(t *testing.T) {
	for _, kind := range entryKinds {
		for entry, want := range kind.cases {
			if got, err := kind.normal(entry); (err != nil) != (want == refused) || err == nil && got != want {
				t.Errorf("%s %q: got %q, %v", kind.name, entry, got, err)
			}
		}
	}
}

func TestADeniedHostGetsTheSpellingOfCalls(t *testing.T) {
	for entry, want := range map[string][]string{
		"web.*:Bücher.example": {"web.*:xn--bcher-kva.example"}, "web.*:evil.example.": {"web.*:evil.example"},
		"web.*:Evil.example": nil, "fs.*:*.env": nil, "fs.*:/etc": nil,
	} {
		if got := DenyAliases(entry); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", entry, got)
		}
	}
}

// A built bundle holds normal forms, and is loaded again.
func FuzzNormalFormsAreStable(f *testing.F) {
	for _, kind := range entryKinds {
		for entry := range kind.cases {
			f.Add(entry)
		}
	}
	f.Add("\xb4")
	f.Add("fs.read:/a /")
	f.Fuzz(func(t *testing.T, entry string) {
		for _, kind := range entryKinds {
			if once, err := kind.normal(entry); err == nil {
				if twice, err := kind.normal(once); twice != once || err != nil {
					t.Errorf("%s %q became %q, and then %q, %v", kind.name, entry, once, twice, err)
				}
			}
		}
	})
}
