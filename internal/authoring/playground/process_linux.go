package playground

import (
	"fmt"
	"os"
	"syscall"
)

// ownProgram is the running program, even after an upgrade has replaced its file.
func ownProgram() (string, error) { return "/proc/self/exe", nil }

// confine has the kernel refuse an allocation so large that watchMemory would see it too late,
// and end this process before any other when memory runs out. Where it cannot, watchMemory stands alone.
func confine(memory uint64) {
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	var other, dataPages uint64
	sizes, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(sizes), &other, &other, &other, &other, &other, &dataPages); err == nil {
		limit := dataPages*uint64(os.Getpagesize()) + 2*memory //nolint:gosec // A page's size is positive.
		_ = syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: limit, Max: limit})
	}
}
