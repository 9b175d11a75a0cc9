package mint

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

const (
	formatVersion = 1
	keySpace      = "evidence-keys"
	logSpace      = "evidence-logs"

	// Each replica puts back, this often, every key that it has seen and the store lacks.
	shareEvery = time.Minute
	keyLife    = 10 * 365 * 24 * time.Hour
	// logLife is how long a replica that is gone counts as away, not as unknown.
	logLife = 30 * 24 * time.Hour
)

// directory is what this replica knows of the fleet's keys.
type directory struct {
	// announced has the ids of our own keys that the store has taken.
	announced sync.Map
	// reading is locked while the store is read for a request, and readAt is when the last such read began.
	reading sync.Mutex
	readAt  time.Time

	mu    sync.Mutex
	known evidence.Keys
}

// PublicKeys returns every key that this replica, or one of its fleet, has had.
func (s *Service) PublicKeys(ctx context.Context) evidence.Keys {
	if s.Shared == nil {
		return s.Keys.Public()
	}
	// Anybody may ask, so requests share reads: a flood must not take the connections that decisions need.
	d, asked := &s.directory, time.Now()
	d.reading.Lock()
	defer d.reading.Unlock()
	if !d.readAt.After(asked) {
		d.readAt = time.Now()
		// During an outage, what is remembered is better than nothing.
		_, err := s.readSharedKeys(context.WithoutCancel(ctx))
		s.logFault(ctx, "the fleet's evidence keys cannot be read", err)
	}
	return s.allKeys()
}

func (s *Service) allKeys() evidence.Keys {
	s.directory.mu.Lock()
	defer s.directory.mu.Unlock()
	keys := maps.Clone(s.directory.known)
	maps.Copy(keys, s.Keys.Public())
	return keys
}

// announce makes sure that every replica can serve a key, and find our log, before the key signs an action seal.
func (s *Service) announce(ctx context.Context, keyID string) error {
	if s.Shared == nil {
		return nil
	}
	if _, done := s.directory.announced.Load(keyID); done {
		return nil
	}
	err := s.publish(ctx, evidence.Keys{keyID: s.Keys.Public()[keyID]})
	if err == nil {
		_, err = s.Shared.Swap(ctx, logSpace, s.Log.ID(), nil, marker, logLife)
	}
	if err == nil {
		s.directory.announced.Store(keyID, true)
	}
	return err
}

func (s *Service) share(ctx context.Context) error {
	stored, err := s.readSharedKeys(ctx)
	if err != nil {
		return err
	}
	missing := s.allKeys()
	for id := range stored {
		delete(missing, id)
	}
	return errors.Join(s.publish(ctx, missing),
		records.Put(ctx, s.Shared, logSpace, s.Log.ID(), marker, logLife))
}

func (s *Service) publish(ctx context.Context, keys evidence.Keys) error {
	for id, key := range keys {
		if _, err := s.Shared.Swap(ctx, keySpace, id, nil, encodeKeys(evidence.Keys{id: key}), keyLife); err != nil {
			return err
		}
	}
	return nil
}

// readSharedKeys returns the keys in the store, and remembers them for good.
func (s *Service) readSharedKeys(ctx context.Context) (evidence.Keys, error) {
	list, err := s.Shared.List(ctx, keySpace)
	if err != nil {
		return nil, err
	}
	stored := evidence.Keys{}
	for _, entry := range list {
		keys, _ := evidence.ParseKeys(entry.Value) // One that cannot be read must not hide the rest.
		maps.Copy(stored, keys)
	}
	d := &s.directory
	d.mu.Lock()
	defer d.mu.Unlock()
	before := len(d.known)
	maps.Copy(d.known, stored)
	if len(d.known) > before {
		err = fileio.Replace(s.Memory, encodeKeys(d.known), fileio.Private)
	}
	return stored, err
}

func encodeKeys(keys evidence.Keys) []byte {
	data, _ := json.Marshal(map[string]any{"version": formatVersion, "keys": keys.List()}) // Strings always encode.
	return data
}

// logFault logs a fault, if there is one, at most once a second.
func (s *Service) logFault(ctx context.Context, message string, err error) {
	if err != nil && ctx.Err() == nil {
		s.faults.Do(func() { s.Logger.Warn(message, "error", err) })
	}
}
