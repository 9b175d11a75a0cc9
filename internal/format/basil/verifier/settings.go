// Package verifier is Basil's part in the decision path, which Basil calls a broker. It opens a sealed request,
// carries out Basil's own operations once policy allows them, and seals the response.
package verifier

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
)

const (
	// Name is the format's name in a route and in an identity.
	Name = "basil"
	// DefaultMaxTokenTTL is the longest lifetime of a minted token, unless the operator sets another.
	DefaultMaxTokenTTL = time.Hour
)

// Definition plugs the format into pdp.
var Definition = &format.Definition{
	Name: Name,
	IdentityFields: []string{
		"key_id", "algorithm", "response_keys", "response_subjects", "transit_keys", "decrypt_keys", "client_certificate",
	},
	Index: index,
}

// Settings are what the operator chooses.
type Settings struct {
	KeyFiles, UnsealFiles, Audiences []string
	MaxTTL, Skew, MaxTokenTTL        time.Duration
}

// Start is the format's [format.Starter].
func (s *Settings) Start(host format.Host) (format.Verifier, error) {
	switch {
	case len(s.KeyFiles) == 0:
		return nil, errors.New(setting.Name(
			"give --basil-key; make one with `pdp basil keygen --id basil://NAME --out FILE`",
			"Config.Basil.KeyFiles is empty; make the broker's keys with basil.GenerateKeys"))
	case s.MaxTTL < time.Second, s.MaxTTL > basil.MaxLifetime, s.Skew < 0, s.Skew > basil.MaxLifetime:
		return nil, fmt.Errorf("--basil-max-ttl must be from 1s, and --basil-clock-skew from 0, to %v", basil.MaxLifetime)
	case s.MaxTokenTTL < time.Second:
		return nil, errors.New("--basil-max-token-ttl must be at least 1s")
	case slices.Contains(s.Audiences, ""):
		return nil, errors.New("--basil-audience is empty")
	}
	b := &broker{Settings: *s, host: host, requestKeys: map[string]*basil.Keys{}, unsealKeys: map[string]*basil.Keys{}}
	keySetting := setting.Name("--basil-key", "Config.Basil.KeyFiles")
	for _, file := range s.KeyFiles {
		keys, err := b.addKeys(b.requestKeys, file)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", keySetting, err)
		}
		if !strings.HasPrefix(keys.ID, basil.BrokerIDPrefix) {
			return nil, fmt.Errorf("%s: the id in %s is %q; a broker's starts with %s", keySetting, file, keys.ID, basil.BrokerIDPrefix)
		}
		b.Audiences = append(b.Audiences, keys.ID)
	}
	for _, file := range s.UnsealFiles {
		if _, err := b.addKeys(b.unsealKeys, file); err != nil {
			return nil, fmt.Errorf("--basil-unseal-key: %w", err)
		}
	}
	return b, nil
}

// addKeys gives each sealing key one use: UnsealCose with a request key would open other callers' requests.
func (b *broker) addKeys(set map[string]*basil.Keys, file string) (*basil.Keys, error) {
	keys, err := basil.LoadPrivateKeys(file)
	if err != nil {
		return nil, err
	}
	for _, known := range []map[string]*basil.Keys{b.requestKeys, b.unsealKeys} {
		for id, other := range known {
			if id == keys.SealingID || other.Sealing.Equal(keys.Sealing) {
				return nil, fmt.Errorf("%s repeats the sealing key %q or its id; each use needs its own", file, id)
			}
		}
	}
	set[keys.SealingID] = keys
	return keys, nil
}
