package shell_test

import (
	"context"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// jumble returns shell syntax in no sensible order. It has no '/' and no loop, and all it can do is make empty files.
func jumble(random *rand.Rand, depth int) string {
	atoms := []string{" ", " ", "\n", ";", "'", `"`, `\`, "#", "`", "$", "(", ")", "{", "}", ",", "a", "b", "=", "$v", "E", "\nE\n", "\\\n",
		">m", ";:>n;", "$(:>o)", " v=c ", ":", "\t", "-", "*", "[", "]", "&&", "|", "!"}
	pairs := [][2]string{{"'", "'"}, {`"`, `"`}, {"$(: ", ")"}, {"`: ", "`"}, {"${u:-", "}"}, {"${v#", "}"}, {`"${u:-`, `}"`}, {"$'", "'"},
		{"{", ",}"}, {" <<E\n", "\nE\n: "}, {" <<'E'\n", "\nE\n: "}, {" <<-E\n\t", "\n\tE\n: "}, {" #", "\n: "}, {" >p", " "},
		{";eval ': ", "';: "}, {";[[ a == ", " ]];: "}, {";[[ a =~ ", " ]];: "},
		{";case a in ", ") :;; esac;: "}, {";v=", ";: "}, {"$((1", "))"}}
	var text strings.Builder
	for range 1 + random.IntN(4) {
		if pair := pairs[random.IntN(len(pairs))]; depth > 0 && random.IntN(2) == 0 {
			text.WriteString(pair[0] + jumble(random, depth-1) + pair[1])
		} else {
			text.WriteString(atoms[random.IntN(len(atoms))])
		}
	}
	return text.String()
}

// TestQuotingAgainstBash looks for text that the parser takes for data and bash for code.
func TestQuotingAgainstBash(t *testing.T) {
	bash, err := exec.LookPath("bash")
	if err != nil {
		t.Skip("SKIP: no bash")
	}
	setting := shell.Setting{Folder: newScratch(t).Folder + "/empty", Disk: disk.Local{}}
	check(t, os.Mkdir(setting.Folder, 0o755))
	random := rand.New(rand.NewPCG(3, 4))
	for ran := 0; ran < 4*rounds(); {
		command := "v=d; : " + jumble(random, 2)
		reading := shell.Read(command, setting)
		if len(reading.Unreadable) > 0 || !strings.Contains(command, ">") {
			continue
		}
		ran++
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		process := exec.CommandContext(ctx, bash, "-c", command)
		process.Dir = setting.Folder
		process.Env = []string{"PATH=/nonexistent"}
		_, _ = process.CombinedOutput() // Most of the commands fail.
		cancel()
		made, err := os.ReadDir(setting.Folder)
		check(t, err)
		for _, file := range made {
			name := setting.Folder + "/" + file.Name()
			// A number that the shell chooses, such as $$, has only an example in the reading.
			hasNumber := strings.Contains(command, "$$") || strings.Contains(command, "$#") || strings.Contains(command, "$((")
			if !isPredicted(event{shell.WriteFile, name}, reading) && !hasNumber {
				t.Errorf("%q made %q, but the reading is %q", command, file.Name(), summary(reading, setting))
			}
			check(t, os.Remove(name))
		}
	}
}
