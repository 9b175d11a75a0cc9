package pattern

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

// ProtocolMethods are globs for the methods that need no capability, so that only the deny list can stop them.
var ProtocolMethods = []string{
	mcp.MethodPing, mcp.MethodInitialize, mcp.MethodDiscover, mcp.MethodToolsList, mcp.NotificationPrefix + "*",
}

// IsProtocolMethod reports whether the method needs no capability.
func IsProtocolMethod(method string) bool {
	return slices.ContainsFunc(ProtocolMethods, func(glob string) bool { return Match(glob, method) })
}

// The families of tools whose names promise a kind of resource.
const (
	FileTools    = "fs"
	CommandTools = "cmd"
	WebTools     = "web"
)

// Family returns the family of a tool, or of all the tools that a glob matches. It is "" if there is none.
func Family(tool string) string {
	name, _, dotted := strings.Cut(strings.ToLower(tool), ".")
	if dotted && (name == FileTools || name == CommandTools || name == WebTools) {
		return name
	}
	return ""
}

var searchName = lazyregexp.New(`(?:^|[._:/-])(?i:search)$|[a-z0-9]Search$`)

// IsSearch reports whether the last word of the tool's name is "search". A search needs no URL.
func IsSearch(tool string) bool { return searchName.MatchString(tool) }
