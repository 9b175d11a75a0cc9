// Package format is the interface between envelope formats and the decision path.
//
// A format other than SEAL has its wire code in NAME and its [Verifier] in NAME/verifier, which offers a [Definition]
// to package builtin. Its flags and commands are in cmd/pdp. The verifier checks the format's own bytes and
// yields the neutral call; contexts, rules, limits and the audit log then apply to it as to any other.
package format

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/overload"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

// SEAL names the format that is built in, and that a route takes unless it names another.
const SEAL = "seal"

// Definition is all that the rest of the program knows of a format.
type Definition struct {
	// Name is the word in --formats, in a route and in an identity.
	Name string
	// IdentityFields are those that its identities may have beside the common ones.
	IdentityFields []string
	// Index checks a bundle's identities of this format, and arranges them for [Message.Signers].
	// It reports each fault through [Identity.Fail].
	Index func([]Identity) any
	// Uncovers, if set, reports whether removing an identity, given as it is written, may allow more:
	// because it held a revocation, say. remaining is what Index made of the bundle without it.
	Uncovers func(removed map[string]any, remaining any) bool
	// Detachable is set where an envelope may travel beside a plain body without signing the HTTP request.
	// An enforcer then passes on no more of that request than it does for an envelope in the body.
	Detachable bool
}

// Starter returns a format's Verifier. If that is an [io.Closer], it is closed with the replica.
type Starter func(Host) (Verifier, error)

// Host is the parts of a replica that a format may use.
type Host struct {
	// UseOnce is the replay cache, which a fleet shares: see [session.Store].
	UseOnce func(context.Context, session.Use) (first bool, err error)
	// Bao is nil without OpenBao. OwnKeys are the Transit keys there that no caller may ever use.
	Bao     *openbao.Client
	OwnKeys []string
	Records records.Store
	Audit   audit.Sink
	Log     *slog.Logger
	// Scan is the injection scan, or nil when that is off. It sets the call's Signals, once: a format that
	// refuses on them calls it on the finished call, and the decision path does so for any other.
	Scan func(context.Context, *seal.Call)
}

// Verifier opens the messages of one format. It is safe for concurrent use.
type Verifier interface {
	// Open establishes who sent a message and that it is new. A refusal is a *[seal.Error] with the
	// nearest SEAL code and the format's own word as its reason; any other error is a failed part.
	// The result may carry a Reply beside an error, and beside a 2xxx code it has the Caller and the Call.
	Open(context.Context, *Message) (Opened, error)
}

// Peeker is a Verifier that can tell cheaply who an envelope claims to be from, so that an overloaded server
// can share its capacity before it has verified anything.
type Peeker interface {
	PeekSender(ctx context.Context, body []byte, now time.Time) (tenant, subject string, ok bool)
}

// Scheduler shares the cores among senders who are not verified yet.
type Scheduler interface {
	// AwaitTurn comes before work whose cost grows with the body. End the turn before waiting for a store.
	AwaitTurn(context.Context) (overload.Turn, error)
}

// Message is a request as the decision path hands it to a format.
type Message struct {
	Body []byte
	// HTTP has the Method, Host, RequestURI and Header that the sender used, where the transport knows them.
	HTTP *http.Request
	// Mount is the start of the RequestURI that only leads to pdp, and that the tool does not get.
	Mount string
	// Tool and Service are the route's, where it names them.
	Tool, Service string
	// ToolSeesBody is set where the tool receives all of Body, signed or not.
	ToolSeesBody bool
	// Proxied is set where an allowed call goes on to a tool, whose reply the caller gets in place of ours.
	Proxied bool
	// ISOTimestamp is set on the route of the official SEAL SDKs, which send their timestamp in ISO 8601.
	ISOTimestamp bool
	// Refreshing is set where the caller asks for a new token.
	Refreshing bool
	Now        time.Time

	// Bundle is the revision that this decision sees, and Signers what Index made of it.
	Bundle  string
	Signers any
	// Resources finds a call's paths, hosts and commands as policy will, for a format that narrows by them.
	Resources func(seal.Call) resource.Facts
	Scheduler
	// Record is the decision's audit record. A format notes there what it learns, also before a refusal.
	Record *audit.Record
}

// Opened is a verified message.
type Opened struct {
	Caller seal.Caller
	Call   seal.Call
	// Effects, unless nil, are what the call does to files. They are judged in place of the paths in its arguments.
	Effects []shell.Effect
	// Payload is what an enforcer forwards to the tool.
	Payload string
	// Token and Ancestors are the security token and the parent sessions of a SEAL caller.
	Token     string
	Ancestors []string
	// Session is a SEAL caller's. InConversation is set where the agent keeps the session itself, and Caller.Execution
	// names it. A caller with neither is remembered by its subject.
	Session        *session.Session
	InConversation bool
	// Perform, if set, carries the call out, once an allow is on record. Its failure overrules the allow.
	Perform func(context.Context) error
	// Reply, if set, makes the answer in the format's own form. It runs once the outcome is on record.
	Reply ReplyFunc
	// ReplyTo is where on a message bus the caller wants the Reply, if not where the request came from.
	ReplyTo string
}

// ReplyFunc makes an answer in a format's own form.
type ReplyFunc func(context.Context, Outcome) (contentType string, body []byte, err error)

// Outcome is a decision as a format's Reply needs it.
type Outcome struct {
	// Denial is nil for an allow.
	Denial *seal.Error
	// JSON is the answer that /v1/decide would give.
	JSON []byte
}
