package outbound

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAnErrorShowsNoByteOfASecret(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret")
	messages := map[string]bool{}
	for _, secret := range []string{"caf\xe9", "caf\xe8"} {
		if err := os.WriteFile(path, []byte(secret), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := ReadSecret(path)
		if err == nil {
			t.Fatalf("%q was read as text", secret)
		}
		messages[err.Error()] = true
	}
	if len(messages) != 1 {
		t.Errorf("the error depends on the secret: %v", messages)
	}
}
