// Package basil answers Basil's sealed invocations: a COSE_Sign1 around a COSE_Encrypt.
//
// A Go client starts with [ParseKeys], seals a tool call with [Keys.SealCall], and trusts an answer
// only through [Keys.OpenResponse]. The signature covers the headers and the ciphertext. Only the
// body is secret: key ids, subject, audience and times travel in the clear.
package basil

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
)

const (
	name        = "basil"
	brokerIDs   = "basil://"
	defaultSkew = 30 * time.Second
	// longestWindow keeps a message's life within what the replay store remembers.
	longestWindow = 12 * time.Hour
)

// Definition plugs the format into pdp.
//
// Internal: for pdp's own commands.
var Definition = &format.Definition{
	Name: name, Title: "Basil",
	IdentityFields: []string{"key_id", "algorithm", "response_keys", "response_subjects", "transit_keys", "decrypt_keys", "client_certificate"},
	Index:          index,
	Flags:          registerFlags,
	Command:        newCommand,
}

type settings struct {
	keyFiles, unsealFiles, audiences []string
	maxTTL, skew, maxTokenTTL        time.Duration
}

func registerFlags(flags *pflag.FlagSet) format.Starter {
	s := &settings{}
	flags.StringArrayVar(&s.keyFiles, "basil-key", nil, "`file` with the keys that open requests and sign responses (repeats, for rotation)")
	flags.StringArrayVar(&s.audiences, "basil-audience", nil, "also accept this `name` as aud, beside the key's id (repeats)")
	flags.DurationVar(&s.maxTTL, "basil-max-ttl", cose.DefaultTTL, "the longest life of a request")
	flags.DurationVar(&s.skew, "basil-clock-skew", defaultSkew, "how far a sender's clock may be off")
	flags.DurationVar(&s.maxTokenTTL, "basil-max-token-ttl", time.Hour, "the longest life of a minted token, and that of one which asks for none")
	flags.StringArrayVar(&s.unsealFiles, "basil-unseal-key", nil, "`file` with a sealing key for UnsealCose (repeats)")
	return func(host format.Host) (format.Verifier, error) { return s.start(host) }
}

func (s *settings) start(host format.Host) (*broker, error) {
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
