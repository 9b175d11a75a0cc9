package proctree

import (
	"bufio"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// stubborn prints the ids of four processes that ignore SIGTERM and read nothing: itself, a child,
// a child without the mark, and an orphan in a session of its own.
const stubborn = `trap '' TERM HUP
echo $$
sleep 300 & echo $!
env -i sleep 300 & echo $!
(setsid sh -c 'echo $$; exec sleep 300' &)
wait`

const keeperWord = "keep-a-stubborn-family"

// The test binary doubles as a program that starts a tree and waits to be killed.
func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == keeperWord {
		cmd := exec.Command("sh", "-c", stubborn)
		cmd.Stdout = os.Stdout
		if _, err := NewSupervisor(slog.Default()).Start(cmd); err == nil {
			_ = cmd.Wait()
		}
		return
	}
	m.Run()
}

// startAndList returns the processes of the stubborn tree that start brings about.
func startAndList(t *testing.T, cmd *exec.Cmd, start func() error) []*os.Process {
	pipe, err := cmd.StdoutPipe()
	testbed.Check(t, err)
	testbed.Check(t, start())
	output := bufio.NewReader(pipe)
	var tree []*os.Process
	for range 4 {
		var pid int
		_, err := fmt.Fscanln(output, &pid)
		testbed.Check(t, err)
		process, err := os.FindProcess(pid)
		testbed.Check(t, err)
		t.Cleanup(func() { _ = process.Kill() })
		tree = append(tree, process)
	}
	return tree
}

func awaitGone(t *testing.T, tree []*os.Process) {
	for i, process := range tree {
		testbed.Eventually(t, fmt.Sprint("the end of process ", i), func() bool {
			stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", process.Pid))
			return err != nil || strings.Contains(string(stat), ") Z ")
		})
	}
}

func TestAFamilyEndsWhenItsKeeperIsKilled(t *testing.T) {
	t.Parallel()
	cmd := exec.Command("/proc/self/exe", keeperWord)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	tree := startAndList(t, cmd, cmd.Start)
	testbed.Check(t, syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL))
	_ = cmd.Wait()
	awaitGone(t, tree)
}

func startStubborn(t *testing.T, supervisor *Supervisor) (tree *Tree, processes []*os.Process) {
	cmd := exec.Command("sh", "-c", stubborn)
	processes = startAndList(t, cmd, func() (err error) {
		tree, err = supervisor.Start(cmd)
		return err
	})
	go func() { _ = cmd.Wait() }()
	return tree, processes
}

func TestReleaseEndsOneFamilyAndNoOther(t *testing.T) {
	t.Parallel()
	supervisor := NewSupervisor(slog.New(slog.DiscardHandler))
	defer supervisor.Close()
	first, ended := startStubborn(t, supervisor)
	second, spared := startStubborn(t, supervisor)
	defer second.Release()
	first.Release()
	awaitGone(t, ended)
	for _, process := range spared {
		testbed.Check(t, process.Signal(syscall.Signal(0)))
	}
}

func TestAWatchdogThatIsKilledIsReplaced(t *testing.T) {
	t.Parallel()
	supervisor := NewSupervisor(slog.New(slog.DiscardHandler))
	defer supervisor.Close()
	current := func() *watchdog {
		supervisor.mu.Lock()
		defer supervisor.mu.Unlock()
		return supervisor.watchdog
	}
	_, tree := startStubborn(t, supervisor)
	first := current()
	testbed.Check(t, first.process.Kill())
	testbed.Eventually(t, "another watchdog", func() bool {
		w := current()
		return w != nil && w != first
	})
	// To the watchdog, this is the supervisor's death.
	testbed.Check(t, current().updates.Close())
	awaitGone(t, tree)
}
