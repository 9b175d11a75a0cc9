package sigilum

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestIdentityFiles(t *testing.T) {
	t.Parallel()
	agent, other := must(NewIdentity("acme", time.Time{})), must(NewIdentity("acme", time.Time{}))
	path := filepath.Join(t.TempDir(), "acme", "identity.json")
	if err := agent.Save(path); err != nil {
		t.Fatal(err)
	}
	text := string(must(os.ReadFile(path)))
	if loaded := must(parseIdentity([]byte("\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")))); !loaded.private.Equal(agent.private) {
		t.Error("another key was loaded")
	}
	for _, damaged := range []string{
		"", text[:100], strings.Replace(text, `"version": 1`, `"version": 2`, 1), strings.Replace(text, agent.PublicKey(), other.PublicKey(), 1),
		strings.Replace(text, `"privateKey": "`, `"privateKey": "AAAA`, 1), strings.Replace(text, "null", `"2999-01-01T00:00:00Z"`, 1),
	} {
		if _, err := parseIdentity([]byte(damaged)); err == nil {
			t.Errorf("this loads: %s", damaged)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
