package main

import (
	"crypto/ed25519"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const sessionFileVersion = 1

// savedSession is the file that `session create` leaves for `call`.
type savedSession struct {
	Version   int    `json:"version"`
	Execution string `json:"execution_id"`
	Token     string `json:"security_token"`
	Seed      []byte `json:"private_key_b64"`
}

// sessionFileFlag is --session.
type sessionFileFlag string

func (f *sessionFileFlag) register(flags *pflag.FlagSet, purpose string) {
	flags.StringVar((*string)(f), "session", "", purpose+" (default: STATE/dev-session.json)")
}

func (f sessionFileFlag) path(state stateFlag) (string, error) {
	if f != "" {
		return string(f), nil
	}
	folder, err := state.path()
	return filepath.Join(folder, "dev-session.json"), err
}

func (f sessionFileFlag) save(state stateFlag, grant *session.IssuedToken, key ed25519.PrivateKey) (string, error) {
	path, err := f.path(state)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	return path, fileio.ReplaceIndented(path, savedSession{sessionFileVersion, grant.Execution, grant.Token, key.Seed()})
}

func (f sessionFileFlag) load(state stateFlag) (token string, key ed25519.PrivateKey, err error) {
	path, err := f.path(state)
	if err != nil {
		return "", nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return "", nil, fmt.Errorf("%w; run `pdp session create` first", err)
	}
	text, err = textfile.Decode(text)
	if err != nil {
		return "", nil, fmt.Errorf("%s: %w", path, err)
	}
	var saved savedSession
	if err := statedir.DecodeVersioned(path, text, sessionFileVersion, &saved); err != nil {
		return "", nil, err
	}
	if len(saved.Seed) != ed25519.SeedSize || saved.Token == "" {
		return "", nil, fmt.Errorf("%s holds no key and token; run `pdp session create` again", path)
	}
	return saved.Token, ed25519.NewKeyFromSeed(saved.Seed), nil
}
