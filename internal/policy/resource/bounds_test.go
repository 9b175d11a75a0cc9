package resource

import (
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func TestLittleShellIsParsedAfterAnUnreadableCommand(t *testing.T) {
	long := `{"cmd": "ls` + strings.Repeat(" ", maxScript/2-2) + `"}`
	for first, want := range map[string]int{"ls": 5, "$(ls)": 2} {
		arguments, err := jsontree.Parse(`[{"cmd": "` + first + `"}` + strings.Repeat(","+long, 4) + "]")
		if err != nil {
			t.Fatal(err)
		}
		facts := new(Keys).Find(arguments)
		if len(facts.Commands) != want || (facts.Unreadable[Command] == "") != (first == "ls") {
			t.Errorf("after %q, %d commands were read (%s); want %d", first, len(facts.Commands), facts.Unreadable[Command], want)
		}
	}
}
