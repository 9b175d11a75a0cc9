package session

import (
	"strings"
	"time"
)

// MaxRegistrationBytes is the size of the largest body that [ParseRegistration] reads.
const MaxRegistrationBytes = 128 << 10

// Registration asks for a session. Encoded as JSON it is the body of POST /v1/seal/sessions;
// read such a body with [ParseRegistration].
type Registration struct {
	Execution string `json:"execution_id"`
	Subject   string `json:"sub"`
	// Context may be empty for a child, which has its parent's.
	Context string `json:"security_context_name,omitempty"`
	// PublicKey is the 32 bytes of an Ed25519 key in Base64.
	PublicKey string `json:"public_key_b64"`

	Workload     string    `json:"wid,omitempty"`
	TTLSeconds   int64     `json:"ttl_seconds,omitempty"`
	ExpiresAt    time.Time `json:"expires_at,omitzero"`
	ToolPatterns []string  `json:"allowed_tool_patterns,omitempty"`
	Tenant       string    `json:"tenant_id,omitempty"`
	Parent       string    `json:"parent_execution_id,omitempty"`
	// Workspace and Home are the values of ${workspace} and ${home} in the context's entries.
	Workspace string `json:"workspace,omitempty"`
	Home      string `json:"home,omitempty"`
	// Task is what the user asked for. The values that it names are vouched for.
	Task string `json:"task,omitempty"`
	// Token is one that a trusted issuer has already made for this execution.
	Token string `json:"security_token,omitempty"`
	// MaxAgeSeconds makes the session outlive its token, which lasts TTLSeconds and can be refreshed.
	MaxAgeSeconds int64 `json:"max_age_seconds,omitempty"`

	// Proof and Detail tell the audit log how the agent proved itself, where no operator registers it.
	Proof, Detail string `json:"-"`
	// longestToken, when set, shortens the token.
	longestToken time.Duration
}

var registrationFields = []string{
	"execution_id", "sub", "agent_id", "security_context_name", "security_context", "public_key_b64", "wid", "ttl_seconds",
	"expires_at", "allowed_tool_patterns", "tenant_id", "parent_execution_id", "security_token", "session_status", "max_age_seconds",
	"workspace", "home", "task",
}

// ParseRegistration reads the names and types of a body; [Service.Register] judges the values.
func ParseRegistration(body []byte) (Registration, error) {
	read := ParseFields(body, "the registration", registrationFields)
	registration := Registration{
		Execution:     read.Text("execution_id"),
		Subject:       read.Either("sub", "agent_id"),
		Context:       read.Either("security_context_name", "security_context"),
		PublicKey:     read.Text("public_key_b64"),
		Workload:      read.Text("wid"),
		TTLSeconds:    read.Seconds("ttl_seconds", MaxTTLSeconds),
		MaxAgeSeconds: read.Seconds("max_age_seconds", MaxAgeSeconds),
		ExpiresAt:     read.instant("expires_at"),
		ToolPatterns:  read.List("allowed_tool_patterns"),
		Tenant:        read.Text("tenant_id"),
		Parent:        read.Text("parent_execution_id"),
		Workspace:     read.Text("workspace"),
		Home:          read.Text("home"),
		Task:          read.Text("task"),
		Token:         read.Text("security_token"),
	}
	// An unset variable in a script must not turn a child into a session of its own.
	if read.object.Get("parent_execution_id").IsEmpty() {
		read.fail("parent_execution_id is empty; leave it out for a session with no parent")
	}
	if state := read.Text("session_status"); state != "" && !strings.EqualFold(state, string(Active)) {
		read.fail("session_status must be Active; revoke a session with DELETE")
	}
	if read.err != nil {
		return Registration{}, read.err
	}
	return registration, nil
}
