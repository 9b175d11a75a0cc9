package pdp

import (
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Request is a call as a transport received it. All but Body and HTTP is the operator's word, never the caller's.
type Request struct {
	Body []byte
	// Format is the envelope format that the route takes. Empty means "seal".
	Format string
	// Tool is the tool that the route names, if it names one.
	Tool string
	// Service is the service that the route names, for a format whose grants are by service.
	Service string
	// HTTP is for a format that signs the HTTP request itself. Its Method, Host, RequestURI and
	// Header must be as the caller sent them; nothing else is read.
	HTTP *http.Request
	// Mount is the start of HTTP's RequestURI that the tool does not get, such as a gateway's own path.
	Mount string
	// ToolSeesEnvelope is set where the tool receives all of Body, as it does under ext_authz.
	// An envelope with unsigned members is then refused.
	ToolSeesEnvelope bool
	// ISOTimestamp also accepts the ISO 8601 timestamp that the official SDKs send.
	ISOTimestamp bool
	// Enforcer is set by a transport that also carries the call to the tool.
	Enforcer Enforcer
	// Transport labels the audit record and the metrics. It must come from a small, fixed set.
	Transport string
	// Refusal is set by a transport that could not get the whole body, or could not go on.
	// It becomes the verdict, so that it is recorded like any other.
	Refusal *seal.Error

	// sessionMethod is set where a session asks us for a token, and calls no tool.
	sessionMethod string
}

// Decision is the answer to a Request. The zero Decision denies.
type Decision struct {
	Allow bool
	// Code, Reason and Message say why a call is denied, as the fields of [seal.Error] do.
	Code    seal.Code
	Reason  string
	Message string
	// RetryAfter is how long until a rate limit has room for one call.
	RetryAfter time.Duration
	// ApprovalID names the hold of a call that waits for a person, or that one has rejected or approved.
	ApprovalID string

	// RequestID finds the decision in the audit log.
	RequestID string
	// Caller is empty unless the envelope passed every check of who sent it.
	Caller seal.Caller
	// Method is the JSON-RPC method, if the call has one.
	Method string
	Tool   string
	// Rule names the capability, deny entry or rule that decided, with its file and line.
	Rule string
	// Bundle is the revision of the policy that was in force.
	Bundle      string
	Obligations Obligations
	// Payload is what the tool should get of an allowed call, without its envelope.
	Payload string
	// Reply is set where the envelope's format answers in a form of its own.
	Reply *Reply
	// Seal is the action seal of a verdict on a verified caller, where seals are on. Package actionseal
	// verifies it. An overruled allow keeps its seal, since the tool may have run.
	Seal json.RawMessage

	// makeReply makes Reply again if the decision is overruled.
	makeReply format.ReplyFunc
	policy    *rego.Policy
	// awaited is nil unless the call's result goes into a memory.
	awaited *awaitedResult
}

// Policy returns the policy of the revision that decided, whatever has been loaded since.
//
// Internal: for pdp's own commands.
func (d *Decision) Policy() *rego.Policy { return d.policy }

// Reply is a verdict in the form of the envelope that asked for it.
type Reply struct {
	ContentType string
	Body        []byte
	// To is the subject on a message bus where the caller wants it, if the caller names one.
	To string
}

// Obligations are the limits of an allowed call that only the enforcer can apply. Zero is no limit.
type Obligations struct {
	MaxResponseSize int64 `json:"max_response_size,omitempty"`
	MaxConcurrent   int   `json:"max_concurrent,omitempty"`
	// MaskSecrets asks that the credentials in the result be masked.
	MaskSecrets bool `json:"mask_secrets,omitempty"`
}

func (d *Decision) deny(cause *seal.Error) {
	d.Allow = false
	d.Obligations = Obligations{}
	d.Payload = ""
	d.Code = cause.Code
	d.Reason = cause.Reason
	d.Message = cause.Message
}

const reasonTooLarge = "too_large"

// HTTPStatus returns the status that carries the decision.
func (d *Decision) HTTPStatus() int {
	switch {
	case d.Allow:
		return http.StatusOK
	case d.Reason == reasonTooLarge:
		return http.StatusRequestEntityTooLarge
	}
	return d.Code.HTTPStatus()
}

// Headers returns names and values: for an allow, the identity that goes to the tool;
// for a denial, what goes back to the caller.
func (d *Decision) Headers() [][2]string {
	if d.Allow {
		return append([][2]string{
			{"x-seal-subject", d.Caller.Subject},
			{"x-seal-context", d.Caller.Context},
			{"x-seal-execution", d.Caller.Execution},
			{"x-seal-tool", d.Tool},
			{"x-seal-request-id", d.RequestID},
		}, d.SealHeaders()...)
	}
	headers := [][2]string{{"x-seal-code", strconv.Itoa(int(d.Code))}, {"x-seal-request-id", d.RequestID}}
	if d.ApprovalID != "" {
		headers = append(headers, [2]string{"x-seal-approval-id", d.ApprovalID})
	}
	if d.Code == seal.RateLimitExceeded {
		headers = append(headers, [2]string{"retry-after", strconv.FormatInt(wholeSeconds(d.RetryAfter), 10)})
	}
	return append(headers, d.SealHeaders()...)
}

// Body returns the answer for the caller: the format's own Reply, or else JSON.
func (d *Decision) Body() (contentType string, body []byte) {
	if d.Reply != nil {
		return d.Reply.ContentType, d.Reply.Body
	}
	body, _ = d.MarshalJSON() // Strings and numbers always encode.
	return "application/json", append(body, '\n')
}

func wholeSeconds(wait time.Duration) int64 { return max(1, int64((wait+time.Second-1)/time.Second)) }

// MarshalJSON writes the answer of /v1/decide. A denial leaves out the rule, which would show the policy.
func (d Decision) MarshalJSON() ([]byte, error) {
	if d.Allow {
		return json.Marshal(struct {
			Allow       bool            `json:"allow"`
			RequestID   string          `json:"request_id"`
			Subject     string          `json:"subject"`
			Context     string          `json:"context"`
			Tool        string          `json:"tool"`
			Rule        string          `json:"rule"`
			Bundle      string          `json:"bundle"`
			Obligations Obligations     `json:"obligations"`
			ApprovalID  string          `json:"approval_id,omitempty"`
			Seal        json.RawMessage `json:"seal,omitempty"`
		}{true, d.RequestID, d.Caller.Subject, d.Caller.Context, d.Tool, d.Rule, d.Bundle, d.Obligations, d.ApprovalID, d.Seal})
	}
	return json.Marshal(struct {
		Allow      bool            `json:"allow"`
		Code       seal.Code       `json:"code"`
		Name       string          `json:"name"`
		Error      string          `json:"error"`
		Reason     string          `json:"reason"`
		RequestID  string          `json:"request_id"`
		Bundle     string          `json:"bundle,omitempty"`
		ApprovalID string          `json:"approval_id,omitempty"`
		Seal       json.RawMessage `json:"seal,omitempty"`
	}{false, d.Code, d.Code.Name(), d.Message, d.Reason, d.RequestID, d.Bundle, d.ApprovalID, d.Seal})
}
