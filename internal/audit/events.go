package audit

// Event names what a record is about.
type Event string

// The protocol's events.
const (
	AttestationSucceeded        Event = "AttestationSucceeded"
	AttestationFailed           Event = "AttestationFailed"
	ToolCallAuthorized          Event = "ToolCallAuthorized"
	PolicyViolationBlocked      Event = "PolicyViolationBlocked"
	SignatureVerificationFailed Event = "SignatureVerificationFailed"
	SecurityTokenExpired        Event = "SecurityTokenExpired"
	SecurityTokenRefreshed      Event = "SecurityTokenRefreshed"
	MemoryCleared               Event = "MemoryCleared"
	SessionRevoked              Event = "SessionRevoked"
)

// Events for what the protocol does not name.
const (
	BundleLoaded     Event = "BundleLoaded"
	BundleRefused    Event = "BundleRefused"
	RequestRefused   Event = "RequestRefused"
	EvaluationFailed Event = "EvaluationFailed"
	// AuditResumed is written by the log itself, after a time in which it could not write.
	AuditResumed Event = "AuditResumed"
	// The log also writes these itself: after a crash, on finding its end changed, after retention, and for what sampling left out.
	AuditRecovered  Event = "AuditRecovered"
	AuditDamaged    Event = "AuditDamaged"
	AuditPruned     Event = "AuditPruned"
	RequestsOmitted Event = "RequestsOmitted"
)

// These follow the ToolCallAuthorized with the same request id. They carry a code and no decision of their own.
const (
	// ReplyWithheld is written when the caller does not get all of the tool's reply.
	ReplyWithheld Event = "ReplyWithheld"
	// CallFailed is written when an allowed call gets no usable reply.
	CallFailed Event = "CallFailed"
)

// SecretsMasked says, in its detail, how many secrets of each kind were masked in a result.
const SecretsMasked Event = "SecretsMasked"

// Events of people's answers to holds. A hold and an approved call are decisions, with an approval_id.
const (
	// ApprovalGranted is one approver's yes, which may not be the last that is needed.
	ApprovalGranted  Event = "ApprovalGranted"
	ApprovalRejected Event = "ApprovalRejected"
)

// Events of operators' requests.
const (
	// OperatorActed is a request that may have changed something, on a route with no record of its operator.
	OperatorActed Event = "OperatorActed"
	// OperatorRefused is a request with a valid token that lacks the authority.
	OperatorRefused      Event = "OperatorRefused"
	AttestationGranted   Event = "AttestationGranted"
	AttestationWithdrawn Event = "AttestationWithdrawn"
)

// SessionSpawned is a parent's signed request for a child, which was allowed.
const SessionSpawned Event = "SessionSpawned"

// Events of a rotation of the token key.
const (
	TokenKeyStaged    Event = "TokenKeyStaged"
	TokenKeyActivated Event = "TokenKeyActivated"
	TokenKeyRetired   Event = "TokenKeyRetired"
)

// EvidenceKeyRotated is written when an operator replaces the key that signs tree heads and action seals.
const EvidenceKeyRotated Event = "EvidenceKeyRotated"

// Events of a rollback.
const (
	BundleRolledBack Event = "BundleRolledBack"
	BundleUnpinned   Event = "BundleUnpinned"
	// BundleHeld is a good bundle that a pin keeps from going live. It has nothing to do with approvals.
	BundleHeld Event = "BundleHeld"
)

// ShadowDisagreed is written when the shadow bundle would have answered a call differently.
const ShadowDisagreed Event = "ShadowDisagreed"
