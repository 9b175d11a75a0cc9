package resource

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"unicode"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/seal"
)

// PathEntry returns the normal form of a path pattern, or why it can never match.
func PathEntry(entry string) (string, error) {
	if name, rest := CutFolder(entry); name != "" {
		clean, err := PathEntry("/" + rest)
		return name + strings.TrimSuffix(clean, "/"), err
	}
	if strings.HasPrefix(entry, "$") {
		return "", errors.New("it must start with '/', or with one of " + strings.Join(pattern.FolderNames, ", ") + " as a whole segment")
	}
	if entry != "" && entry[0] != '/' && entry[0] != '~' {
		return "", errors.New("it must start with '/', as in /workspace or /**/*.csv")
	}
	clean, err := cleanPath(entry, "")
	if err != nil {
		return "", fmt.Errorf("no path with this form is ever allowed: %w", err)
	}
	for strings.Contains(clean, "/**/**/") {
		clean = strings.ReplaceAll(clean, "/**/**/", "/**/")
	}
	return clean, nil
}

// PathBase returns the normal form of a folder that relative paths start from.
func PathBase(base string) (string, error) {
	if strings.Contains(base, "*") {
		return "", errors.New("it must be one folder, with no '*'")
	}
	if strings.HasPrefix(base, "$") {
		return "", errors.New("it must start with '/'; a name such as ${workspace} can only start an entry of a context")
	}
	return PathEntry(base)
}

// DomainEntry returns the normal form of a host pattern, or why it can never match.
func DomainEntry(entry string) (string, error) {
	if strings.Contains(entry, "/") {
		return "", errors.New("write a host such as example.com, with no scheme, path or address range")
	}
	if entry == "*" {
		return entry, nil
	}
	if port, anyHost := strings.CutPrefix(entry, "*:"); anyHost {
		endpoint, err := readBareHost("host:" + port)
		return "*:" + strconv.Itoa(endpoint.Port), err
	}
	name, subdomainsOnly := strings.CutPrefix(entry, "*.")
	if strings.Contains(name, "*") {
		return "", errors.New("'*' can only stand alone or lead, as in *.example.com")
	}
	endpoint, err := readBareHost(name)
	if err != nil {
		return "", err
	}
	if subdomainsOnly {
		if net.ParseIP(endpoint.Host) != nil {
			return "", errors.New("an IP address has no subdomains")
		}
		endpoint.Host = "*." + endpoint.Host
	}
	if endpoint.Port == 0 {
		return endpoint.Host, nil
	}
	return net.JoinHostPort(endpoint.Host, strconv.Itoa(endpoint.Port)), nil
}

// CommandEntry returns a command's leading words joined by single spaces, or why they can never match.
func CommandEntry(entry string) (string, error) {
	words := strings.Fields(entry)
	normal := strings.Join(words, " ")
	switch {
	case normal == "":
		return "", errEmpty
	case strings.ContainsFunc(normal, unicode.IsControl):
		return "", errors.New("it holds a control character")
	case strings.Contains(words[0], "*"), words[len(words)-1] == "*":
		return "", errors.New("'*' is no wildcard here: an entry allows every command that starts with its words")
	case strings.ContainsAny(normal, "'\"`|&;<>"):
		return "", errors.New("write the leading words of one command, with no quotes or shell operators")
	}
	return normal, nil
}

// SubcommandEntry returns one word of a subcommand allowlist, or why it can never match.
func SubcommandEntry(entry string) (string, error) {
	normal, err := CommandEntry(entry)
	if err == nil && strings.Contains(normal, " ") {
		return "", errors.New("it must be one word; command_allowlist takes several, as in \"git stash list\"")
	}
	return normal, err
}

// DenyEntry returns the normal form of a deny-list entry, or why it can never match.
func DenyEntry(entry string) (string, error) {
	tool, target, hasTarget := strings.Cut(entry, ":")
	switch {
	case !seal.ValidToolPattern(tool):
		return "", errors.New("its tool pattern must be 1 to 256 of A-Z a-z 0-9 _ . : / - and *")
	case !hasTarget:
		return entry, nil
	case strings.TrimSpace(target) == "":
		return "", errors.New("nothing follows the colon")
	case strings.Contains(entry, "://"):
		return "", errors.New("name a host after the colon, not a URL, as in web.fetch:evil.example")
	case strings.Contains(target, `\`), strings.ContainsFunc(target, unicode.IsControl):
		return "", errors.New("it holds a backslash or a control character")
	}
	entry = tool + ":" + strings.TrimSpace(target)
	for tool, target := range pattern.DenyTargets(entry) {
		if name, _ := CutFolder(target); name != "" || target[0] == '/' {
			clean, err := PathEntry(target)
			if clean != strings.TrimSpace(clean) {
				clean += "/" // It keeps a name's last space from being trimmed when the entry is read again.
			}
			return tool + ":" + clean, err
		}
	}
	if strings.HasPrefix(strings.TrimSpace(target), "~/") {
		return "", errors.New("'~' is never expanded; write the full path, or start it with ${home}")
	}
	return strings.Join(strings.Fields(entry), " "), nil
}

// DenyAliases returns the entry again for each resource that, read as a host, has another normal form.
// The entry itself stays as it is, since bücher.example could also be the name of a file.
func DenyAliases(entry string) (aliases []string) {
	for tool, target := range pattern.DenyTargets(entry) {
		if host, err := DomainEntry(target); err == nil && host != strings.ToLower(target) {
			aliases = append(aliases, tool+":"+host)
		}
	}
	return aliases
}
