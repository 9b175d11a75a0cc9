package outbound

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

const maxFile = 1 << 20

// ReadSecret returns the one line of a file. Its errors leave out the path, which may be the
// secret itself by mistake.
func ReadSecret(path string) (string, error) {
	text, err := ReadText(path)
	if err != nil {
		return "", err
	}
	secret := strings.TrimSpace(string(text))
	if secret == "" || strings.Contains(secret, "\n") {
		return "", errors.New("the file must hold the secret alone, on one line")
	}
	return secret, nil
}

// ReadOptionalSecret is [ReadSecret], except that an empty path gives an empty secret.
// An error starts with name, such as "the token file".
func ReadOptionalSecret(name, path string) (string, error) {
	if path == "" {
		return "", nil
	}
	secret, err := ReadSecret(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return secret, nil
}

// ReadText returns a small file that contains a secret. Its errors leave out the path, too.
func ReadText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close() //nolint:errcheck // It is only read.
	raw, err := fileio.ReadAll(file, "the file", maxFile)
	if err != nil {
		return nil, cmp.Or(errors.Unwrap(err), err)
	}
	return textfile.Decode(raw)
}
