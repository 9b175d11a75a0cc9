package resource

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// summary lists what was found, with "!kind" for each kind that has an unreadable resource.
func summary(t *testing.T, keys *Keys, arguments string) string {
	t.Helper()
	parsed, err := jsontree.Parse(arguments)
	if err != nil {
		t.Fatalf("%s: %v", arguments, err)
	}
	facts := keys.Find(parsed)
	found := slices.Clone(facts.Paths)
	for _, endpoint := range facts.Endpoints {
		found = append(found, fmt.Sprintf("%s#%d", endpoint.Host, endpoint.Port))
	}
	for _, argv := range facts.Commands {
		found = append(found, "["+strings.Join(argv, ",")+"]")
	}
	if facts.FileURL {
		found = append(found, "file:")
	}
	for kind, cause := range facts.Unreadable {
		if cause != "" {
			found = append(found, "!"+Kind(kind).String())
		}
	}
	return strings.Join(found, " ")
}

func expect(t *testing.T, keys *Keys, cases map[string]string) {
	t.Helper()
	for arguments, want := range cases {
		if got := summary(t, keys, arguments); got != want {
			t.Errorf("%.200s\n got %.200s\nwant %s", arguments, got, want)
		}
	}
}

func TestKeysAreKnownByTheirLastWord(t *testing.T) {
	for _, key := range []string{
		"path", "PATH", "pAtH", "old_path", "filePath", "out-dir", "XMLFile", "a.b.file", "pathſ", "File_Name", "Source", "_path_",
	} {
		expect(t, &Keys{}, map[string]string{`{"` + key + `":"/a"}`: "/a"})
	}
	for _, key := range []string{"URL", "imageURL", "imageURLs", "base_uri", "HREF"} {
		expect(t, &Keys{}, map[string]string{`{"` + key + `":"http://a"}`: "a#80"})
	}
	for _, key := range []string{"profile", "PROFILE", "path_style", "data_source", "curl", "sub_command", ""} {
		expect(t, &Keys{}, map[string]string{`{"` + key + `":"/a"}`: ""})
	}
}

func TestShapesOfValues(t *testing.T) {
	expect(t, &Keys{}, map[string]string{
		`{"a":[{"b":{"paths":["/a",["/b"],null,"/a/"]}}]}`: "/a /b",
		`{"path":null,"isUrl":true,"matches_per_file":5}`:  "",
		`{"path":7}`: "!path",
		`{"files":[{"path":"/a","link":{"url":"https://b"}}]}`:  "/a b#443",
		`{"files":[{"path":"/a"},{"name":"b"}]}`:                "/a !path",
		`{"url":{}}`:                                            "!url",
		`{"command":{"cmd":"ls"}}`:                              "[ls]",
		`{"command":[{"cmd":"ls"},{"cmd":"wc","args":["-l"]}]}`: "[ls] [wc,-l]",
	})
}

func TestToolKeysReplaceTheirKindOnly(t *testing.T) {
	expect(t, NewKeys([]string{"Archive"}, nil, []string{}, "/base"), map[string]string{
		`{"archive":"a.zip","path":"/etc","url":"http://b","command":"rm"}`: "/base/a.zip b#80",
		`{"archive":"../a"}`:     "!path",
		`{"archive":"~/a"}`:      "!path",
		`{"archive":"s3://a/b"}`: "!path",
	})
	expect(t, NewKeys(nil, []string{"target", "host"}, nil, ""), map[string]string{
		`{"target":"https://a","host":"b","source":"/c"}`: "/c a#443 b#0",
	})
}

func TestPaths(t *testing.T) {
	for written, want := range map[string]string{
		`//a/./b..c/`: "/a/b..c", `/`: "/", `/100%.txt`: "/100%.txt",
		``: "!path", `a`: "!path", `/a/..`: "!path", `/a/%2E`: "!path", `/a%5cb`: "!path", `/a\\b`: "!path", `/a\u0000`: "!path",
		`file:///a/%73ecret`: "/a/secret file:", `FILE://localhost/a`: "/a file:", `file:/a`: "/a file:",
		`file://host/a`: "file: !path", `file://localhost.evil/a`: "file: !path", `file:////host/a`: "file: !path",
		`file:///a/%2e%2e`: "file: !path", `file:///a/%252e`: "file: !path", `file:///a%00`: "file: !path",
		`file:///a/.\t./b`: "file: !path", `file:///a?/b`: "file: !path", `file:a`: "file: !path", `file:///%ff`: "file: !path",
	} {
		expect(t, &Keys{}, map[string]string{`{"path":"` + written + `"}`: want})
	}
}

func TestURLs(t *testing.T) {
	for written, want := range map[string]string{
		`HTTPS://API.Example.com.:8443/a%zz`: "api.example.com#8443", `http://bücher.example?@b`: "xn--bcher-kva.example#80",
		`https://ｅxample。com#@b`: "example.com#443", `https://r3--a_b.example`: "r3--a_b.example#443",
		`http://[2001:DB8:0::1]:81`: "2001:db8::1#81", `http://[::ffff:192.0.2.7]`: "192.0.2.7#80",
	} {
		expect(t, &Keys{}, map[string]string{`{"url":"` + written + `"}`: want})
	}
	for _, written := range []string{
		`a.example`, `ftp://a`, `https:a`, `https:///a`, `https://u@a`, `https://a\\@b`, ` https://a`, `https://a/ b`, `https://a\t.b`,
		`https://a:`, `https://a:0`, `https://a:65536`, `https://a:+1`, `https://a..b`, `https://.a`, `https://a%2eb`, `https://a／b.example`,
		`http://2130706433`, `http://0x7f.1`, `http://0177.0.0.1`, `http://a.192.0.2.7`, `http://[fe80::1%25eth0]`, `http://[192.0.2.7]`,
		`http://::1`, `http://` + strings.Repeat("ü", 1<<20),
	} {
		expect(t, &Keys{}, map[string]string{`{"url":"` + written + `"}`: "!url"})
	}
	expect(t, &Keys{}, map[string]string{
		`{"host":"A.example:22"}`: "a.example#22", `{"domain":"::1"}`: "::1#0", `{"host":"https://a"}`: "!url", `{"host":"u@a"}`: "!url",
	})
}

func TestWhatStandsBesideACommand(t *testing.T) {
	expect(t, &Keys{}, map[string]string{
		`{"command":"git log ","Args":["a; $b"],"env":{}}`: "[git,log,a; $b]",
		`{"command":["a b","c"],"args":["d"]}`:             "[a b,c,d]",
		`{"command":"ls","args":["-l"],"shell":"/bin/sh"}`: "[ls,-l] [/bin/sh]",
		`{"command":"ls","shell":true}`:                    "[ls]",
		`{"command":"ls | wc","args":[]}`:                  "[ls] [wc]",
		`{"command":"ls | wc","args":["a"]}`:               "[ls] [wc] !command",
		`{"command":"ls;","args":["rm"]}`:                  "[ls] !command",
		`{"command":"ls\n","args":["rm"]}`:                 "[ls] !command",
		`{"command":"(ls)","args":["rm"]}`:                 "[ls] !command",
		`{"command":"ls","cmd":"wc","args":["a"]}`:         "[ls,a] !command",
		`{"command":"ls","args":"-l"}`:                     "[ls] !command",
		`{"command":"ls","args":["a"],"ARGS":["b"]}`:       "[ls,b] !command",
		`{"command":"ls","ENV":["A=b"]}`:                   "[ls] !command",
		`{"command":["git\u0000x"]}`:                       "!command",
		`{"command":[]}`:                                   "!command",
		`{"command":["ls",1]}`:                             "!command",
		`{"command":" # nothing"}`:                         "!command",
	})
}

func TestTheCommandsOfOneCallAreBounded(t *testing.T) {
	for count, wantUnreadable := range map[int]bool{maxCommands: false, maxCommands + 1: true} {
		got := summary(t, &Keys{}, `{"command":"`+strings.Repeat("a;", count)+`"}`)
		if strings.HasSuffix(got, "!command") != wantUnreadable {
			t.Errorf("%d commands: …%s", count, got[max(0, len(got)-20):])
		}
	}
}

func FuzzFind(f *testing.F) {
	for _, seed := range []string{"/a/./b", "file:///a%20b", "https://Bücher.example.:8/", "a 'b c' | d", "[::1]:2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quoted := string(jsontree.AppendString(nil, strings.ToValidUTF8(text, "")))
		parsed, err := jsontree.Parse(strings.ReplaceAll(`{"path":V,"url":V,"host":V,"command":V}`, "V", quoted))
		if err != nil {
			t.Fatal(err)
		}
		facts := (&Keys{}).Find(parsed)
		for _, p := range facts.Paths {
			if again, err := cleanPath(p, ""); again != p || err != nil || !path.IsAbs(p) {
				t.Errorf("the path %q is not clean: %v", p, err)
			}
		}
		for _, host := range facts.Hosts {
			if again, err := readBareHost(host); err == nil && again.Host != host || strings.ContainsAny(host, "/@*% ") {
				t.Errorf("the host %q is not clean", host)
			}
		}
		if len(facts.Commands) == 0 && facts.Unreadable[Command] == "" {
			t.Error("the command was neither read nor refused")
		}
	})
}
