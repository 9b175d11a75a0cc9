package script

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
)

func expect(t *testing.T, read func(string) (Files, error), cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		files, err := read(text)
		got := fmt.Sprint(files.Reads, files.Writes)
		if err != nil {
			got = "refused"
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestSed(t *testing.T) {
	expect(t, Sed, map[string]string{
		`1,/e/{s/w/e/g;p}`: "[] []", "a\\\ne id\\\nw x": "[] []", `s|[|]|e|;y/e/w/`: "[] []", ":e;be": "[] []", "#e\np": "[] []",
		"r a; p": "[a; p] []", `s/a/b/gw c`: "[] [c]", `\,a,I!W b`: "[] [b]",
		"e": "refused", "s/a/b/ge": "refused", "a x\ne": "refused", "b a;e": "refused", "s/a/b": "refused", "k": "refused",
	})
}

func TestAwk(t *testing.T) {
	expect(t, Awk, map[string]string{
		`$1 > 2 || /a|b/ { print ($1 > 2), "|" } # system`: "[] []",
		`{ x = a[1] / 2; print x > "o" }`:                  "[] [o]",
		`{ while ((getline x < "i") > 0) n++ }`:            "[i] []",
		`{ print > "o" $1 }`:                               "refused",
		"{ print 1,\n2 > f }":                              "refused",
		`{ getline < f }`:                                  "refused",
		`{ x = 1 / 2; system("a"); y = 3 / 4 }`:            "refused",
		`{ x = 1system("a") }`:                             "refused",
		`{ x++ /"/; system("a") } #"`:                      "refused",
		`{ print > "/inet/tcp/0/a/1" }`:                    "refused",
		`@load "x"`:                                        "refused",
	})
}

func TestPatch(t *testing.T) {
	expect(t, Patch, map[string]string{
		"--- /dev/null\n+++ b/x\t2020\n":      "[] [b/x x]",
		"*** Update File: a\n*** Move to: b":  "[] [a b]",
		"+++ \"b/\\056env\"\n":                "refused",
		"new file mode 120000\n+++ b/x\n":     "refused",
		"1c\nx\n.\n":                          "refused",
		"rename from a\nrename to .git/hooks": "[] [a .git/hooks hooks]",
	})
}

func TestJQ(t *testing.T) {
	for text, passes := range map[string]bool{`.import | "include"`: true, "# a\n include \"x\"; .": false, `"x" | modulemeta`: false} {
		if (JQ(text) == nil) != passes {
			t.Errorf("%q: got %v", text, JQ(text))
		}
	}
}

// With --sandbox, GNU sed says whether a script has a command that opens a file or runs one, and does neither.
func TestSedAgreesWithGNUSed(t *testing.T) {
	if exec.Command("sed", "--sandbox", "p", "/dev/null").Run() != nil {
		t.Skip("SKIP: no GNU sed")
	}
	pieces := []string{"s/", "/", "/", "[", "]", `\`, "\n", ";", "a", "i\\", "e", "w x", "r x",
		"b", ":", "{", "}", "#", " ", "y/", "p", "1"}
	random := rand.New(rand.NewPCG(1, 2))
	for compared := 0; compared < 200; {
		var text string
		for range 2 + random.IntN(7) {
			text += pieces[random.IntN(len(pieces))]
		}
		if files, err := Sed(text); err != nil || len(files.Reads)+len(files.Writes) > 0 || !strings.ContainsAny(text, "ewr") {
			continue
		}
		compared++
		output, _ := exec.Command("sed", "--sandbox", "-e", text, "/dev/null").CombinedOutput()
		if strings.Contains(string(output), "sandbox") {
			t.Errorf("%q passed, but sed says %s", text, output)
		}
	}
}

// fuzz checks that a reader invents no name.
func fuzz(f *testing.F, read func(string) (Files, error), seed string) {
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text string) {
		files, _ := read(text)
		for _, name := range append(files.Reads, files.Writes...) {
			if !strings.Contains(text, name) {
				t.Errorf("%q is not in the script", name)
			}
		}
	})
}

func FuzzSed(f *testing.F) { fuzz(f, Sed, "1,/a[[:alpha:]/]/{s/a/b/gw x\n};a\\\nb\nr y") }

func FuzzAwk(f *testing.F) {
	fuzz(f, Awk, `/[/]/ { if ((getline x < "a") > 1e3) print x / 2 > "b" } # c`)
}

func FuzzPatch(f *testing.F) { fuzz(f, Patch, "diff --git a/x b/x\n--- a/x\t1\n*** Add File: y\n") }

func FuzzJQ(f *testing.F) {
	fuzz(f, func(text string) (Files, error) { return Files{}, JQ(text) }, "# a\nimport \"b\" as c; .")
}
