package principal

import (
	"bytes"
	"crypto/ed25519"
	"strings"
	"testing"
)

func TestCheckName(t *testing.T) {
	for _, name := range []string{"agent", "spiffe://example.org/a b", "Grüße", strings.Repeat("a", MaxLength)} {
		if err := CheckName(name); err != nil {
			t.Errorf("%q: %v", name, err)
		}
	}
	for name, cause := range map[string]string{
		"":                               "empty",
		strings.Repeat("a", MaxLength+1): "longer",
		"a\xff":                          "UTF-8",
		"a\nb":                           "control",
		"a\u202eb":                       "invisible",
		"\x20a":                          "space",
		"a\u00a0":                        "space",
	} {
		if err := CheckName(name); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want an error with %q", name, err, cause)
		}
	}
}

func TestWeakKey(t *testing.T) {
	generated := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize))
	if WeakKey(generated.Public().(ed25519.PublicKey)) {
		t.Error("a generated key counts as weak")
	}
	for name, key := range map[string]ed25519.PublicKey{
		"order 1":                 append([]byte{1}, make([]byte, 31)...),
		"order 2":                 append(append([]byte{0xec}, bytes.Repeat([]byte{0xff}, 30)...), 0x7f),
		"order 4":                 make([]byte, 32),
		"order 1, encoded as p+1": append(append([]byte{0xee}, bytes.Repeat([]byte{0xff}, 30)...), 0x7f),
		"empty":                   nil,
	} {
		if !WeakKey(key) {
			t.Errorf("%s: the key is accepted", name)
		}
	}
}
