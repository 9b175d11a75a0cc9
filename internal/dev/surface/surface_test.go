package surface_test

import (
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/dev/surface"
)

const source = `package lib

import (
	"example.com/m/internal/hidden"
	"example.com/m/internal/lent"
)

const (
	First Kind = iota
	Second
)

var ErrGone = errors.New("gone")

type Kind int
type Store interface{ Get(key string) error }
type Options struct {
	Name, Path string ` + "`json:\"name\"`" + `
	Tree lent.Tree
	// Internal: ours.
	Part hidden.Part
	private bool
}

func Open(name, path string) (options *Options, err error) {}
func (o Options) Check() {}

// Internal: ours.
func On(hidden.Part) {}

// Internal: ours.
type Wiring struct{ Plug int }

func (Wiring) Connect() {}
func (secret) Reveal() {}
`

func apiOf(t *testing.T, text string) []string {
	t.Helper()
	items, err := surface.GoAPI(fstest.MapFS{
		"lib/lib.go":                {Data: []byte(text)},
		"lib/lib_test.go":           {Data: []byte("package lib; func TestIt() {}")},
		"lib/testdata/broken.go":    {Data: []byte("not Go")},
		"cmd/main.go":               {Data: []byte("package main; func Run() {}")},
		"internal/hidden/hidden.go": {Data: []byte("package hidden; type Part int")},
		"internal/lent/lent.go":     {Data: []byte("package lent; type Tree int")},
	}, "internal/lent")
	if err != nil {
		t.Fatal(err)
	}
	return items
}

func TestGoAPIListsWhatUsersCanName(t *testing.T) {
	want := []string{
		"go internal/lent type Tree int",
		"go lib const First Kind = 0",
		"go lib const Second Kind = 1",
		"go lib var ErrGone",
		"go lib type Kind int",
		"go lib type Store interface{Get(string) error}",
		"go lib type Options struct",
		"go lib field Options.Name string `json:\"name\"`",
		"go lib field Options.Path string `json:\"name\"`",
		"go lib field Options.Tree lent.Tree",
		"go lib func Open(string, string) (*Options, error)",
		"go lib method (Options) Check()",
	}
	if got := apiOf(t, source); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestOnlyBreakingEditsBreakTheGoAPI(t *testing.T) {
	recorded := strings.ReplaceAll(surface.Record("", apiOf(t, source)), "\n", "\r\n")
	for _, edit := range []struct {
		from, to string
		breaks   bool
	}{
		{"name, path string", "a string, b string", false},
		{"private bool", "Added bool", false},
		{"func On(hidden.Part) {}", "func on() {}\nfunc Added() {}", false},
		{"func Open", "func open", true},
		{"func Open", "// Internal: ours.\nfunc Open", true},
		{"name, path string", "name string", true},
		{"(o Options)", "(o *Options)", true},
		{"error }", "error; Put() }", true},
		{"\tSecond", "\tBetween\n\tSecond", true},
		{"Path string", "Path []byte", true},
		{`json:"name"`, `json:"title"`, true},
	} {
		broken := surface.Broken(recorded, apiOf(t, strings.Replace(source, edit.from, edit.to, 1)))
		if (len(broken) > 0) != edit.breaks {
			t.Errorf("%q to %q broke %q", edit.from, edit.to, broken)
		}
	}
}

func TestCommands(t *testing.T) {
	root, child := &cobra.Command{Use: "tool"}, &cobra.Command{Use: "make DIR", Aliases: []string{"mk"}}
	root.AddCommand(child, &cobra.Command{Use: "worker", Hidden: true})
	child.Flags().StringP("output", "o", "out", "")
	if err := child.MarkFlagRequired("output"); err != nil {
		t.Fatal(err)
	}
	want := []string{
		`flag tool make --output string = "out"`, "flag tool make -o is --output",
		"command tool mk is make", "command tool make --output", "command tool",
	}
	if got := surface.Commands(root); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOnlyANewRequiredFlagBreaksACommand(t *testing.T) {
	for item, breaks := range map[string]bool{
		"command p eval --a":         false,
		"command p eval --a --b --c": true,
		"command p other --a":        true,
	} {
		if broken := surface.Broken("command p eval --a --b", []string{item}); (len(broken) > 0) != breaks {
			t.Errorf("%s: broken are %q", item, broken)
		}
	}
}

func TestRoutes(t *testing.T) {
	got, err := surface.Routes([]byte(`paths: {"/a/{id}": {get: {tags: [admin]}, post: {tags: [http], security: []}}}`))
	slices.Sort(got)
	if want := []string{"route admin /a/{} GET operator", "route http /a/{} POST open"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}
