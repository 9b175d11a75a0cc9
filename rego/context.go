package rego

import (
	"encoding/json"
	"strconv"
)

// Position is where a bundle says something. File is relative to the bundle; Line is 0 when unknown.
type Position struct {
	File string `json:"file"`
	Line int    `json:"line,omitempty"`
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line)
}

// Context is a SecurityContext in its one normal spelling. Its JSON form is input.context.
//
// Internal: for pdp's own commands.
type Context struct {
	Name         string       `json:"name"`
	Description  string       `json:"description,omitempty"`
	TenantID     string       `json:"tenant_id,omitempty"`
	DenyList     []DenyEntry  `json:"deny_list"`
	Capabilities []Capability `json:"capabilities"`
	// Otherwise is [OtherwiseHold], or empty where a call that nothing grants is denied.
	Otherwise string   `json:"otherwise,omitempty"`
	Position  Position `json:"-"`

	Flow *Flow `json:"flow,omitempty"`
	// MaskSecrets replaces the credentials in results, wherever pdp sees results.
	MaskSecrets bool `json:"mask_secrets,omitempty"`
}

// OtherwiseHold makes a context hold a call that no capability grants, or that cannot be read.
//
// Internal: for pdp's own commands.
const OtherwiseHold = "hold"

// DenyEntry is a tool pattern, optionally followed by a colon and a resource.
//
// Internal: for pdp's own commands.
type DenyEntry struct {
	Pattern  string
	Position Position
}

// MarshalJSON writes the entry as its pattern.
func (e DenyEntry) MarshalJSON() ([]byte, error) { return json.Marshal(e.Pattern) }

// Capability grants the tools that match a pattern. A nil allowlist constrains nothing,
// and an empty one allows nothing.
//
// Internal: for pdp's own commands.
type Capability struct {
	ToolPattern         string       `json:"tool_pattern"`
	Description         string       `json:"description,omitempty"`
	PathAllowlist       []string     `json:"path_allowlist,omitzero"`
	DomainAllowlist     []string     `json:"domain_allowlist,omitzero"`
	CommandAllowlist    []string     `json:"command_allowlist,omitzero"`
	SubcommandAllowlist *Subcommands `json:"subcommand_allowlist,omitempty"`
	RateLimit           *RateLimit   `json:"rate_limit,omitempty"`
	Budget              *Budget      `json:"budget,omitempty"`
	// MaxResponseSize is in bytes. Zero means no limit, as it does for MaxConcurrent.
	MaxResponseSize int64 `json:"max_response_size,omitempty"`
	MaxConcurrent   int   `json:"max_concurrent,omitempty"`
	// RequireApproval holds each call of which the capability would grant any part, whichever others grant it.
	RequireApproval bool `json:"require_approval,omitempty"`
	// InspectCommands has each command of the matching tools judged as the calls that it amounts to.
	InspectCommands bool `json:"inspect_commands,omitempty"`
	// RequireApprovalFor holds each inspected run that the capability grants and that has one of these risks.
	RequireApprovalFor []string `json:"require_approval_for,omitempty"`
	Position           Position `json:"-"`
}

// Subcommands is a subcommand allowlist. ByCommand counts when it is not nil, and otherwise All.
//
// Internal: for pdp's own commands.
type Subcommands struct {
	// All applies to every command.
	All []string
	// ByCommand also limits the commands to its keys. An empty list allows any subcommand.
	ByCommand map[string][]string
}

// MarshalJSON writes a list or a map of lists, and never null, which would constrain nothing.
func (s Subcommands) MarshalJSON() ([]byte, error) {
	if s.ByCommand == nil {
		return json.Marshal(append([]string{}, s.All...))
	}
	lists := make(map[string][]string, len(s.ByCommand))
	for command, list := range s.ByCommand {
		lists[command] = append([]string{}, list...)
	}
	return json.Marshal(lists)
}

// RateLimit is a bucket of Calls that refills evenly over PerSeconds.
//
// Internal: for pdp's own commands.
type RateLimit struct {
	Calls      int `json:"calls"`
	PerSeconds int `json:"per_seconds"`
}

// Tool says under which argument keys the matching tools keep their resources.
// A nil list keeps the default keys of its kind; any other list replaces them.
//
// Internal: for pdp's own commands.
type Tool struct {
	ToolFlow

	Pattern  string   `json:"tool"`
	Paths    []string `json:"paths,omitzero"`
	URLs     []string `json:"urls,omitzero"`
	Commands []string `json:"commands,omitzero"`
	// PathBase is the absolute folder against which the tool resolves a relative path.
	PathBase string   `json:"path_base,omitempty"`
	Position Position `json:"-"`
}
