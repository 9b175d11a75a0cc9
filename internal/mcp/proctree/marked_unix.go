//go:build unix

package proctree

import (
	"os"
	"runtime"
	"strconv"
	"strings"
)

// marked returns the processes that were started with one of the marks. Only Linux shows that.
func marked(marks map[string]int) (pids []int) {
	if runtime.GOOS != "linux" {
		return nil
	}
	entries, _ := os.ReadDir("/proc") // Without it, the process groups are all that we have.
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		environment, _ := os.ReadFile("/proc/" + entry.Name() + "/environ") // It may have ended, or be another user's.
		for variable := range strings.SplitSeq(string(environment), "\x00") {
			name, _, _ := strings.Cut(variable, "=")
			if _, found := marks[name]; found {
				pids = append(pids, pid)
				break
			}
		}
	}
	return pids
}
