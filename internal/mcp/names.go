package mcp

import (
	"net/http"

	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
)

// The protocol versions that pdp names when it is itself the client. It relays messages of any version.
const (
	// HandshakeVersion is offered in 'initialize'. A server that does not have it answers with its own.
	HandshakeVersion = "2025-11-25"
	// StatelessVersion has no handshake: each request carries the version in its _meta.
	StatelessVersion = "2026-07-28"
)

// MCP's methods.
const (
	MethodInitialize    = "initialize"
	MethodPing          = "ping"
	MethodDiscover      = "server/discover"
	MethodToolsCall     = "tools/call"
	MethodToolsList     = "tools/list"
	MethodPromptsGet    = "prompts/get"
	MethodResourcesRead = "resources/read"
	MethodTasksGet      = "tasks/get"
	MethodTasksResult   = "tasks/result"
	MethodTasksUpdate   = "tasks/update"
	MethodTasksCancel   = "tasks/cancel"
	MethodListen        = "subscriptions/listen"

	NotificationPrefix = "notifications/"
	MethodInitialized  = NotificationPrefix + "initialized"
	MethodCancelled    = NotificationPrefix + "cancelled"
	MethodProgress     = NotificationPrefix + "progress"
	MethodRootsChanged = NotificationPrefix + "roots/list_changed"
)

// These methods are addressed to pdp's enforcer and never reach the tool. They are notifications,
// so they need no capability, and a deny list can name them.
const (
	SealMethodPrefix = NotificationPrefix + "seal/"
	// MethodSealStream is signed in place of a GET, and MethodSealClose in place of a DELETE.
	MethodSealStream = SealMethodPrefix + "stream"
	MethodSealClose  = SealMethodPrefix + "close"
	// MethodSealFeatures asks whether the caller may answer the server's requests.
	MethodSealFeatures = SealMethodPrefix + "features"
)

// The headers of the streamable HTTP transport, in the spelling of net/http's keys.
const (
	SessionHeader     = "Mcp-Session-Id"
	VersionHeader     = "Mcp-Protocol-Version"
	MethodHeader      = "Mcp-Method"
	NameHeader        = "Mcp-Name"
	ParamHeaderPrefix = "Mcp-Param-"
	LastEventHeader   = "Last-Event-Id"
	// EnvelopeHeader is pdp's own. It carries the envelope of a request that has no body.
	EnvelopeHeader = "X-Seal-Envelope"
)

// Accept is what a client must accept.
const Accept = "application/json, " + sse.MediaType

// The keys of a message's _meta in [StatelessVersion].
const (
	MetaVersion      = "io.modelcontextprotocol/protocolVersion"
	MetaCapabilities = "io.modelcontextprotocol/clientCapabilities"
	MetaClientInfo   = "io.modelcontextprotocol/clientInfo"
	// MetaSubscription names the [MethodListen] request that a notification belongs to.
	MetaSubscription = "io.modelcontextprotocol/subscriptionId"
)

// JSON-RPC's own error codes.
const (
	CodeParseError     = -32700
	CodeInvalidRequest = -32600
	CodeMethodNotFound = -32601
	CodeInternalError  = -32603
)

// SignedMethods has, for the HTTP method of each request without a body, the method that is signed in its place.
var SignedMethods = map[string]string{http.MethodGet: MethodSealStream, http.MethodDelete: MethodSealClose}
