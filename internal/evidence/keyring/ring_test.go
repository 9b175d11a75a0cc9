package keyring

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// signHead opens the ring in dir, and returns it with a tree head that it has signed.
func signHead(t *testing.T, dir string) (*Ring, []byte) {
	t.Helper()
	ring, err := Open(dir)
	testbed.Check(t, err)
	signed, err := ring.Sign(t.Context(), evidence.Head{Kind: evidence.HeadKind})
	testbed.Check(t, err)
	return ring, signed
}

func TestAChangedPublicKeyIsNamed(t *testing.T) {
	dir := t.TempDir()
	signHead(t, dir)
	path := filepath.Join(dir, PublicFile)
	good, err := os.ReadFile(path)
	testbed.Check(t, err)
	for _, field := range []string{`"x": "`, `"kid": "`, `"crv": "`} {
		for offset := range 7 {
			damaged := bytes.Clone(good)
			damaged[bytes.Index(good, []byte(field))+len(field)+offset] ^= 1
			testbed.Check(t, os.WriteFile(path, damaged, 0o600))
			if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), path) {
				t.Fatalf("a flipped bit after %s gave %v", field, err)
			}
		}
	}
}

func TestWhatWasSignedBeforeARotationStillVerifies(t *testing.T) {
	dir := t.TempDir()
	ring, before := signHead(t, dir)
	rotated, err := ring.Rotate(t.Context())
	testbed.Check(t, err)
	_, after := signHead(t, dir)

	keys, err := ReadPublic(dir)
	testbed.Check(t, err)
	oldHead, err := keys.OpenHead(before)
	testbed.Check(t, err)
	newHead, err := keys.OpenHead(after)
	testbed.Check(t, err)
	if len(keys) != 2 || oldHead.KeyID == rotated.ID || newHead.KeyID != rotated.ID {
		t.Errorf("%d keys; %s signed before the rotation to %s, and %s after", len(keys), oldHead.KeyID, rotated.ID, newHead.KeyID)
	}
}

func TestALostPrivateKeyIsReplacedAndItsPublicKeyKept(t *testing.T) {
	dir := t.TempDir()
	_, signed := signHead(t, dir)
	testbed.Check(t, os.Remove(filepath.Join(dir, privateFile)))
	ring, _ := signHead(t, dir)
	if _, err := ring.Public().OpenHead(signed); err != nil || len(ring.Public()) != 2 {
		t.Errorf("%d keys: %v", len(ring.Public()), err)
	}
}

func TestAnUnreadableFileIsRefusedAndLeftAlone(t *testing.T) {
	for _, name := range []string{privateFile, PublicFile} {
		for _, content := range []string{"", "{", "{}", `{"version":1}`, `{"version":2}`} {
			path := filepath.Join(t.TempDir(), name)
			testbed.Check(t, os.WriteFile(path, []byte(content), 0o600))
			if _, err := Open(filepath.Dir(path)); err == nil {
				t.Errorf("%s opens with the content %q", name, content)
			}
			if left, err := os.ReadFile(path); err != nil || string(left) != content {
				t.Errorf("%s was changed from %q to %q: %v", name, content, left, err)
			}
		}
	}
}
