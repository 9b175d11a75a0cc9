package diff

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/rego"
)

// maxListed is how many entries one sentence names.
const maxListed = 8

func listWords(list []string) string {
	if len(list) == 0 {
		return "nothing"
	}
	if len(list) > maxListed {
		return fmt.Sprintf("%s and %d more", strings.Join(list[:maxListed], ", "), len(list)-maxListed)
	}
	return strings.Join(list, ", ")
}

func tenantWords(tenant string) string {
	if tenant == "" {
		return "every tenant"
	}
	return "tenant " + strconv.Quote(tenant)
}

func grantedTools(context *rego.Context) string {
	var patterns []string
	for _, c := range context.Capabilities {
		patterns = append(patterns, c.ToolPattern)
	}
	return listWords(patterns)
}

// capabilityWords takes nil for a capability that one side lacks.
func capabilityWords(was, is *rego.Capability) string {
	if is == nil {
		return "capability " + was.ToolPattern + " is removed"
	}
	name := "capability " + is.ToolPattern
	if was == nil {
		if fields := fieldChanges(&rego.Capability{}, is); len(fields) > 0 {
			return name + " is new: " + strings.Join(fields, "; ")
		}
		return name + " is new, with no allowlist or limit"
	}
	if fields := fieldChanges(was, is); len(fields) > 0 {
		return name + ": " + strings.Join(fields, "; ")
	}
	return name + " is the same, but what stands around it is not"
}

func fieldChanges(was, is *rego.Capability) []string {
	return slices.DeleteFunc([]string{
		listChange("path_allowlist", was.PathAllowlist, is.PathAllowlist),
		listChange("domain_allowlist", was.DomainAllowlist, is.DomainAllowlist),
		listChange("command_allowlist", was.CommandAllowlist, is.CommandAllowlist),
		valueChange("subcommand_allowlist", subcommandWords(was.SubcommandAllowlist), subcommandWords(is.SubcommandAllowlist)),
		valueChange("rate_limit", rateWords(was.RateLimit), rateWords(is.RateLimit)),
		valueChange("max_response_size", countWords(was.MaxResponseSize), countWords(is.MaxResponseSize)),
		valueChange("max_concurrent", countWords(int64(was.MaxConcurrent)), countWords(int64(is.MaxConcurrent))),
		valueChange("require_approval", flagWords[was.RequireApproval], flagWords[is.RequireApproval]),
		valueChange("inspect_commands", flagWords[was.InspectCommands], flagWords[is.InspectCommands]),
		listChange("require_approval_for", append([]string{}, was.RequireApprovalFor...), append([]string{}, is.RequireApprovalFor...)),
	}, func(words string) bool { return words == "" })
}

func listChange(field string, was, is []string) string {
	switch {
	case was == nil && is == nil:
		return ""
	case was == nil:
		return field + " is set to " + listWords(is)
	case is == nil:
		return field + " is dropped"
	}
	var parts []string
	if added := without(is, was); len(added) > 0 {
		parts = append(parts, "gains "+listWords(added))
	}
	if removed := without(was, is); len(removed) > 0 {
		parts = append(parts, "loses "+listWords(removed))
	}
	if len(parts) == 0 {
		return ""
	}
	return field + " " + strings.Join(parts, " and ")
}

func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(entry string) bool { return slices.Contains(others, entry) })
}

// valueChange takes "" for a field that is not set.
func valueChange(field, was, is string) string {
	switch {
	case was == is:
		return ""
	case was == "":
		return field + " is set to " + is
	case is == "":
		return field + " is dropped"
	}
	return field + " goes from " + was + " to " + is
}

func subcommandWords(list *rego.Subcommands) string {
	if list == nil {
		return ""
	}
	text, _ := json.Marshal(list) // Lists of texts always encode.
	return string(text)
}

func rateWords(limit *rego.RateLimit) string {
	if limit == nil {
		return ""
	}
	return fmt.Sprintf("%d per %d s", limit.Calls, limit.PerSeconds)
}

var flagWords = map[bool]string{true: "true"}

func countWords(count int64) string {
	if count == 0 {
		return ""
	}
	return strconv.FormatInt(count, 10)
}

func verdictWords(verdict *rego.Verdict) string {
	if verdict.Denial != nil {
		return fmt.Sprintf("denied (%d %s)", verdict.Denial.Code, verdict.Denial.Reason)
	}
	var limits []string
	if burst, _ := capacity(verdict.Grants); burst > 0 {
		var rates []string
		for _, grant := range verdict.Grants {
			rates = append(rates, rateWords(grant.RateLimit))
		}
		limits = append(limits, strings.Join(rates, " plus "))
	}
	if len(verdict.Grants) > 0 {
		if size := verdict.Grants[0].MaxResponseSize; size > 0 {
			limits = append(limits, fmt.Sprintf("responses up to %d bytes", size))
		}
		if count := verdict.Grants[0].MaxConcurrent; count > 0 {
			limits = append(limits, fmt.Sprintf("%d at once", count))
		}
	}
	if len(limits) == 0 {
		return "allowed"
	}
	return "allowed (" + strings.Join(limits, ", ") + ")"
}
