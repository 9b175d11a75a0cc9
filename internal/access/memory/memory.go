// Package memory is what a session remembers between calls: the labels that results have put on it, how often it has
// called each tool, what it has spent of its budgets, and the values that its task and its trusted results vouch for.
//
// The package finds facts and gives no verdict. A decision reads them through a [Visit], and stores what an allowed call
// changes with [Visit.Commit]. No text of a task or a result is stored: a memory holds keyed digests.
package memory

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Untrusted is the label of a session that has read text which a stranger may have written.
const Untrusted = "untrusted"

const (
	// SubjectIdle is how long a subject's memory lasts after its last call.
	SubjectIdle = 24 * time.Hour
	// ConversationIdle is the same for a session that has no end that we know of, such as a coding agent's.
	ConversationIdle = 90 * 24 * time.Hour
)

// Owner says whose memory a call uses.
type Owner struct {
	// Key names the memory, in hexadecimal digits.
	Key string
	// Root is the session at the head of the family whose memory this is. It is empty where no session of ours owns it.
	Root string
	// Until is how long the memory must last.
	Until time.Time
	// Lineage has the caller's session and its ancestors. Their tasks vouch for its calls.
	Lineage []string
}

// OfFamily returns the memory that a session shares with all its descendants.
// The time of its creation tells it from an earlier session that had the same id.
func OfFamily(root string, created, until time.Time) Owner {
	return Owner{Key: keyOf("family", root, strconv.FormatInt(created.Unix(), 10)), Root: root, Until: until}
}

// OfSubject returns the memory that all calls of a subject share.
func OfSubject(issuer, tenant, subject string, now time.Time) Owner {
	return Owner{Key: keyOf("subject", issuer, tenant, subject), Until: now.Add(SubjectIdle)}
}

// OfConversation returns the memory of a session that an agent keeps itself, and names in the caller's Execution.
func OfConversation(format string, caller *seal.Caller, bySubject bool, now time.Time) Owner {
	key := keyOf("conversation", format, caller.Tenant, caller.Subject, caller.Execution)
	owner := Owner{Key: key, Until: now.Add(ConversationIdle)}
	if bySubject {
		owner = OfSubject(format, caller.Tenant, caller.Subject, now)
	}
	owner.Lineage = []string{caller.Execution}
	return owner
}

func keyOf(parts ...string) string {
	text := make([]byte, 0, 256)
	for _, part := range parts {
		text = strconv.AppendInt(text, int64(len(part)), 10)
		text = append(append(text, ':'), part...)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

// Source is the call that first put a label on a session. It is empty where a store has lost what it knew.
type Source struct {
	Tool      string `json:"tool,omitempty"`
	RequestID string `json:"request_id,omitempty"`
}

// Service keeps all memories. It is safe for concurrent use.
type Service struct {
	store Store
	turns turns
}

// New returns the service on a store.
func New(store Store) *Service { return &Service{store: store} }

func (s *Service) hasherFor(ctx context.Context, owner Owner) (hasher, error) {
	secret, err := s.store.Secret(ctx)
	if err != nil {
		return hasher{}, err
	}
	return newHasher(secret, owner.Key), nil
}

func (s *Service) apply(ctx context.Context, request *Request) (Outcome, error) {
	outcomes, err := s.store.Apply(ctx, request)
	if err != nil {
		return Outcome{}, err
	}
	return outcomes[0], nil
}

// AddTask lets a text vouch for the calls of the last session in the owner's lineage, and of its descendants.
func (s *Service) AddTask(ctx context.Context, owner Owner, task string) error {
	if len(owner.Lineage) == 0 || task == "" {
		return nil
	}
	h, err := s.hasherFor(ctx, owner)
	if err != nil {
		return err
	}
	session := h.word(owner.Lineage[len(owner.Lineage)-1])
	request := newRequest(owner, time.Now())
	for _, d := range h.task(task) {
		request.Add[Tasks] = h.join(session, d).appendTo(request.Add[Tasks])
	}
	_, err = s.apply(ctx, request)
	return err
}

// Result is what a tool answered, with what policy says of the tool.
type Result struct {
	Source    Source
	Labels    []string
	Arguments jsontree.Value
	// Body is JSON or text: a JSON-RPC response, its result, a list of MCP content, or whatever else a tool returns.
	Body []byte
	// Trusted is set where all of the body vouches. Otherwise only its TrustedFields do.
	Trusted       bool
	TrustedFields []string
}

// See stores a result's labels and the values that it vouches for.
func (s *Service) See(ctx context.Context, owner Owner, result Result) error {
	vouches := len(result.Body) > 0 && (result.Trusted || len(result.TrustedFields) > 0)
	if !vouches && len(result.Labels) == 0 {
		return nil
	}
	request := newRequest(owner, time.Now())
	request.Labels = result.Labels
	request.Source = result.Source
	request.WantWritten = vouches
	outcome, err := s.apply(ctx, request)
	if err != nil || !vouches || len(outcome.Written) >= Written.Bytes() {
		return err
	}
	h, err := s.hasherFor(ctx, owner)
	if err != nil {
		return err
	}
	// Whatever the session wrote and this result could repeat was stored before that write was allowed.
	suspects, complete := h.wordsIn(result.Arguments, maxEchoWords)
	if !complete {
		return nil
	}
	suspects.addEncoded(outcome.Written)
	found := newCollector(h, suspects)
	found.readResult(string(result.Body), result.Trusted, result.TrustedFields)
	if len(found.values.list)+len(found.prose.list) == 0 {
		return nil
	}
	request = newRequest(owner, time.Now())
	request.Add[Values] = found.values.encode()
	request.Add[Prose] = found.prose.encode()
	_, err = s.apply(ctx, request)
	return err
}

// Clear makes a memory forget all but its tasks.
func (s *Service) Clear(ctx context.Context, owner Owner) error {
	request := newRequest(owner, time.Now())
	request.Clear = true
	_, err := s.apply(ctx, request)
	return err
}
