package statedir

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

const (
	operatorTokenFile = "operator.token"
	minOperatorToken  = 16
)

// ReadOperatorToken reads the token from a state folder, which it does not lock, or from the file
// that path names. The error wraps fs.ErrNotExist when there is none.
func ReadOperatorToken(path string) (string, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, operatorTokenFile)
	}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("no operator token: %w", err)
	}
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return "", fmt.Errorf("cannot read the operator token in %s: %w", path, err)
	}
	token := strings.TrimSpace(string(data))
	if len(token) < minOperatorToken || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s must hold one word of at least %d ASCII characters; delete it and 'pdp serve' writes a new token",
			path, minOperatorToken)
	}
	return token, nil
}

func ensureOperatorToken(folder string) (string, error) {
	token, err := ReadOperatorToken(folder)
	if !errors.Is(err, fs.ErrNotExist) {
		return token, err
	}
	token = rand.Text() + rand.Text()
	return token, fileio.Replace(filepath.Join(folder, operatorTokenFile), []byte(token+"\n"), fileio.Private)
}
