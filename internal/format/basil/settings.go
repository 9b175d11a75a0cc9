// Package verifier is Basil's part in the decision path, which Basil calls a broker. It opens a sealed request,
// carries out Basil's own operations once policy allows them, and seals the response.
package basil

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format"
)

const (
	// name is the format's name in a route and in an identity.
	name = "basil"
	// defaultMaxTokenTTL is the longest lifetime of a minted token, unless the operator sets another.
	defaultMaxTokenTTL = time.Hour
)

// Definition plugs the format into pdp.
var Definition = &format.Definition{
	Name: name, Title: "Basil",
	IdentityFields: []string{
		"key_id", "algorithm", "response_keys", "response_subjects", "transit_keys", "decrypt_keys", "client_certificate",
	},
	Index:   index,
	Flags:   registerFlags,
	Command: newCommand,
}

// settings are what the operator chooses.
type settings struct {
	keyFiles, unsealFiles, audiences []string
	maxTTL, skew, maxTokenTTL        time.Duration
}

// Start is the format's [format.Starter].
func (s *settings) Start(host format.Host) (format.Verifier, error) {
	switch {
	case len(s.keyFiles) == 0:
		return nil, errors.New("give --basil-key; make one with `pdp basil keygen --id basil://NAME --out FILE`")
	case s.maxTTL < time.Second, s.maxTTL > longestWindow, s.skew < 0, s.skew > longestWindow:
		return nil, fmt.Errorf("--basil-max-ttl must be from 1s, and --basil-clock-skew from 0, to %v", longestWindow)
	case s.maxTokenTTL < time.Second:
		return nil, errors.New("--basil-max-token-ttl must be at least 1s")
	case slices.Contains(s.audiences, ""):
		return nil, errors.New("--basil-audience is empty")
	}
	b := &broker{settings: *s, host: host, requestKeys: map[string]*Keys{}, unsealKeys: map[string]*Keys{}}
	for _, file := range s.keyFiles {
		keys, err := b.addKeys(b.requestKeys, file)
		if err != nil {
			return nil, fmt.Errorf("--basil-key: %w", err)
		}
		if !strings.HasPrefix(keys.id, brokerIDs) {
			return nil, fmt.Errorf("--basil-key: the id in %s is %q; a broker's starts with %s", file, keys.id, brokerIDs)
		}
		b.audiences = append(b.audiences, keys.id)
	}
	for _, file := range s.unsealFiles {
		if _, err := b.addKeys(b.unsealKeys, file); err != nil {
			return nil, fmt.Errorf("--basil-unseal-key: %w", err)
		}
	}
	return b, nil
}

// addKeys gives each sealing key one use: UnsealCose with a request key would open other callers' requests.
func (b *broker) addKeys(set map[string]*Keys, file string) (*Keys, error) {
	keys, err := loadPrivateKeys(file)
	if err != nil {
		return nil, err
	}
	for _, known := range []map[string]*Keys{b.requestKeys, b.unsealKeys} {
		for id, other := range known {
			if id == keys.sealingID || other.sealing.Equal(keys.sealing) {
				return nil, fmt.Errorf("%s repeats the sealing key %q or its id; each use needs its own", file, id)
			}
		}
	}
	set[keys.sealingID] = keys
	return keys, nil
}
