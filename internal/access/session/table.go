package session

import (
	"crypto/ed25519"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

// database gives transactions on one ordered table. update may run its function more than once.
type database interface {
	view(func(table) error) error
	update(func(table) error) error
	Damage() error
	Close() error
}

// table is a transaction. Its values last until it ends, and it must not be changed during a scan.
type table interface {
	get(key string) []byte
	put(key string, value []byte) error
	delete(key string) error
	// scan yields, in order and without the prefix, the keys that have it, starting at prefix+from.
	scan(prefix, from string) iter.Seq2[string, []byte]
}

// Sessions lie under their execution id. The other keys are indexes, which end in one and have no value.
const (
	sessionPrefix = "s"
	expiryPrefix  = "e" // then 8 bytes of Unix seconds
	holderPrefix  = "k" // then the public key
	childPrefix   = "c" // then the parent's id and NUL, which no id contains
)

func holdersOf(key ed25519.PublicKey) string { return holderPrefix + string(key) }
func childrenOf(parent string) string        { return childPrefix + parent + "\x00" }

func sortableTime(at time.Time) string {
	return string(binary.BigEndian.AppendUint64(nil, uint64(max(0, at.Unix()))))
}

func (s *Session) indexKeys() []string {
	keys := []string{expiryPrefix + sortableTime(s.ExpiresAt) + s.Execution, holdersOf(s.PublicKey) + s.Execution}
	if parent := s.Parent(); parent != "" {
		keys = append(keys, childrenOf(parent)+s.Execution)
	}
	return keys
}

// stored is a session in the database.
type stored struct {
	Subject      string   `json:"sub"`
	Context      string   `json:"scp"`
	Workload     string   `json:"wid"`
	Tenant       string   `json:"tenant,omitempty"`
	PublicKey    []byte   `json:"key"`
	ToolPatterns []string `json:"tools,omitempty"`
	Workspace    string   `json:"workspace,omitempty"`
	Home         string   `json:"home,omitempty"`
	Ancestors    []string `json:"ancestors,omitempty"`
	RootSubject  string   `json:"root_sub,omitempty"`
	CreatedAt    int64    `json:"iat"`
	ExpiresAt    int64    `json:"exp"`
	RevokedAt    int64    `json:"revoked,omitempty"`
	Fingerprint  string   `json:"reg"`
}

func decode(execution string, data []byte) (*Session, error) {
	var r stored
	if err := json.Unmarshal(data, &r); err != nil || len(r.PublicKey) != ed25519.PublicKeySize {
		return nil, fmt.Errorf("the stored session of execution %s is damaged", seal.Quote(execution))
	}
	s := &Session{
		Execution: strings.Clone(execution), Subject: r.Subject, Context: r.Context, Workload: r.Workload, Tenant: r.Tenant,
		PublicKey: r.PublicKey, ToolPatterns: r.ToolPatterns, Ancestors: r.Ancestors, Fingerprint: r.Fingerprint,
		Folders:     seal.Folders{Workspace: r.Workspace, Home: r.Home},
		RootSubject: r.RootSubject,
		CreatedAt:   time.Unix(r.CreatedAt, 0), ExpiresAt: time.Unix(r.ExpiresAt, 0),
	}
	if r.RevokedAt != 0 {
		s.RevokedAt = time.Unix(r.RevokedAt, 0)
	}
	return s, nil
}

// transaction applies the rules of the store to a table.
type transaction struct{ table }

// find returns nil when there is no such session.
func (r transaction) find(execution string) (*Session, error) {
	data := r.get(sessionPrefix + execution)
	if data == nil {
		return nil, nil
	}
	return decode(execution, data)
}

func (r transaction) require(execution string) (*Session, error) {
	s, err := r.find(execution)
	if s == nil && err == nil {
		return nil, notFound(execution)
	}
	return s, err
}

func encode(s *Session) []byte {
	entry := stored{
		Subject: s.Subject, Context: s.Context, Workload: s.Workload, Tenant: s.Tenant,
		PublicKey: s.PublicKey, ToolPatterns: s.ToolPatterns, Ancestors: s.Ancestors, Fingerprint: s.Fingerprint,
		Workspace: s.Folders.Workspace, Home: s.Folders.Home,
		RootSubject: s.RootSubject,
		CreatedAt:   s.CreatedAt.Unix(), ExpiresAt: s.ExpiresAt.Unix(),
	}
	if !s.RevokedAt.IsZero() {
		entry.RevokedAt = s.RevokedAt.Unix()
	}
	data, _ := json.Marshal(entry) // Strings and numbers always encode.
	return data
}

func (r transaction) save(s *Session) error {
	return r.put(sessionPrefix+s.Execution, encode(s))
}

func (r transaction) create(s *Session, now time.Time) (*Session, error) {
	if existing, err := r.find(s.Execution); existing != nil || err != nil {
		return existing, err
	}
	if s.Parent() != "" {
		parent, err := r.find(s.Parent())
		if err != nil {
			return nil, err
		}
		if parent == nil || parent.State(now) != Active {
			return nil, parentEnded(s.Parent())
		}
		if s.ExpiresAt.After(parent.ExpiresAt) {
			return nil, widerThanParent("a child cannot outlive its parent")
		}
	}
	if err := r.claimKey(s, now); err != nil {
		return nil, err
	}
	err := r.save(s)
	for _, key := range s.indexKeys() {
		err = errors.Join(err, r.put(key, nil))
	}
	return s, err
}

// claimKey refuses a key that an active session has under another context. All active sessions with one key
// have the same context, so checking the first is enough.
// Ended holders leave the index, so that a much-used key stays quick to check.
func (r transaction) claimKey(s *Session, now time.Time) (err error) {
	var ended []string
	for execution := range r.scan(holdersOf(s.PublicKey), "") {
		holder, err := r.find(execution)
		if err != nil {
			return err
		}
		if holder != nil && holder.State(now) == Active {
			if holder.Context != s.Context {
				return keyInUse()
			}
			break
		}
		ended = append(ended, execution)
	}
	for _, execution := range ended {
		err = errors.Join(err, r.delete(holdersOf(s.PublicKey)+execution))
	}
	return err
}

func (r transaction) revoke(execution string, now time.Time) (revoked []*Session, err error) {
	for queue := []string{execution}; len(queue) > 0; queue = queue[1:] {
		s, err := r.require(queue[0])
		if err != nil {
			return nil, err
		}
		if s.State(now) == Revoked {
			continue // and so are its descendants
		}
		s.RevokedAt = time.Unix(now.Unix(), 0)
		if err := r.save(s); err != nil {
			return nil, err
		}
		revoked = append(revoked, s)
		for child := range r.scan(childrenOf(s.Execution), "") {
			queue = append(queue, child)
		}
	}
	return revoked, nil
}

func (r transaction) list(query Query, from string, now time.Time) (page []*Session, next string, err error) {
	for execution, data := range r.scan(sessionPrefix, from) {
		s, err := decode(execution, data)
		if err != nil {
			return nil, "", err
		}
		if !query.matches(s, now) {
			continue
		}
		if len(page) >= query.Limit {
			return page, execution, nil
		}
		page = append(page, s)
	}
	return page, "", nil
}

// removeExpired deletes up to most sessions that expired before cutoff.
func (r transaction) removeExpired(cutoff time.Time, most int) (removed []*Session, err error) {
	end := sortableTime(cutoff)
	for key := range r.scan(expiryPrefix, "") {
		if key >= end || len(removed) == most {
			break
		}
		s, err := r.require(key[len(end):])
		if err != nil {
			return nil, err
		}
		removed = append(removed, s)
	}
	for _, s := range removed {
		for _, key := range append(s.indexKeys(), sessionPrefix+s.Execution) {
			err = errors.Join(err, r.delete(key))
		}
	}
	return removed, err
}
