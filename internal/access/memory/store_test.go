package memory_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/dev/memorytest"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func TestAServersFolder(t *testing.T) {
	store := memory.OpenFolder(t.TempDir())
	memorytest.Run(t, store, store)
}

func TestAFolderThatProcessesShare(t *testing.T) {
	path := t.TempDir()
	memorytest.Run(t, memory.ShareFolder(path), memory.ShareFolder(path))
}

func fileOf(folder string, owner memory.Owner) string {
	return filepath.Join(folder, owner.Key[:2], owner.Key[2:])
}

func commitRead(t *testing.T, service *memory.Service, owner memory.Owner) {
	t.Helper()
	v, err := service.Begin(t.Context(), owner, "", time.Now())
	check(t, err)
	check(t, v.Commit(t.Context(), memory.Call{Source: memory.Source{Tool: "read"}, Labels: []string{memory.Untrusted}}))
}

func TestAFileStaysSmallHoldsNoTextAndNeedsNoClosing(t *testing.T) {
	folder := t.TempDir()
	service := memory.New(memory.OpenFolder(folder))
	owner := memory.OfSubject("vpe", "", "agent", time.Now())
	for range 2000 {
		commitRead(t, service, owner)
	}
	check(t, service.See(t.Context(), owner, memory.Result{Body: []byte("ann@example.com"), Trusted: true}))
	content, err := os.ReadFile(fileOf(folder, owner))
	check(t, err)
	if len(content) > 70_000 || bytes.Contains(content, []byte("example")) {
		t.Errorf("the file has %d bytes: %.200s", len(content), content)
	}
	summary, err := memory.OpenFolder(folder).Guess(t.Context(), owner.Key)
	if err != nil || summary.Calls["read"] != 2000 || len(summary.Labels) != 1 {
		t.Errorf("got %+v, %v", summary, err)
	}
}

func TestADamagedFileDeniesUntilItIsCleared(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"empty": func([]byte) []byte { return nil },
		"cut":   func(content []byte) []byte { return content[:len(content)-1] },
		"changed": func(content []byte) []byte {
			return bytes.Replace(content, []byte("untrusted"), []byte("entrusted"), 1)
		},
	} {
		folder := t.TempDir()
		service := memory.New(memory.ShareFolder(folder))
		owner := memory.OfSubject("vpe", "", "agent", time.Now())
		commitRead(t, service, owner)
		content, err := os.ReadFile(fileOf(folder, owner))
		check(t, err)
		check(t, os.WriteFile(fileOf(folder, owner), damage(content), 0o600))
		if _, err := service.Begin(t.Context(), owner, "", time.Now()); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: got %v", name, err)
		}
		check(t, service.Clear(t.Context(), owner))
		commitRead(t, service, owner)
	}
}

func TestANewMemorySweepsTheExpiredOnes(t *testing.T) {
	folder := t.TempDir()
	service := memory.New(memory.ShareFolder(folder))
	longAgo := time.Now().Add(-2 * time.Hour)
	expired := memory.Owner{Key: "00aa", Until: longAgo}
	idle := memory.Owner{Key: "00bb", Until: time.Now().Add(time.Hour)}
	commitRead(t, service, expired)
	commitRead(t, service, idle)
	for _, name := range []string{"aa", "bb", ".swept"} {
		check(t, os.Chtimes(filepath.Join(folder, "00", name), longAgo, longAgo))
	}
	commitRead(t, service, memory.Owner{Key: "00cc", Until: idle.Until})
	if _, err := os.Stat(fileOf(folder, expired)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the expired memory: %v", err)
	}
	_, err := os.Stat(fileOf(folder, idle))
	check(t, err)
}
