package authoring

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// runner is a capability for commands of which only the leading words are judged.
type runner struct {
	*rego.Capability
	// commands is nil when any program may run.
	commands []string
}

func (r runner) serves(tool string) bool {
	return pattern.Overlaps(strings.ToLower(r.ToolPattern), tool)
}

// programsAmong lists the allowed programs that are in one of the lists.
func (r runner) programsAmong(lists ...[]string) (programs []string) {
	for _, command := range r.commands {
		words := strings.Fields(command)
		listed := func(list []string) bool { return slices.Contains(list, programOf(words[0])) }
		if slices.ContainsFunc(lists, listed) && !slices.Contains(words, "--version") && !slices.Contains(programs, words[0]) {
			programs = append(programs, words[0])
		}
	}
	return programs
}

// gitCommandsAmong lists the allowed commands of git whose subcommand is in the list.
func (r runner) gitCommandsAmong(subcommands []string) (commands []string) {
	for _, command := range r.commands {
		words := strings.Fields(command)
		if len(words) < 2 || programOf(words[0]) != "git" {
			continue
		}
		at := slices.IndexFunc(words[1:], func(word string) bool { return !isOption(word) }) + 1
		if at == 0 || !slices.Contains(subcommands, words[at]) {
			continue
		}
		// No option counts after --, but git diff still compares any two files there.
		if words[at] == "diff" || !slices.Contains(words, "--") {
			commands = append(commands, command)
		}
	}
	return commands
}

// remoteChoosers lists the allowed commands of git that leave the choice of the remote to the caller.
func (r runner) remoteChoosers() []string {
	namesRemote := func(command string) bool {
		operands := slices.DeleteFunc(strings.Fields(command), isOption)
		return len(operands) > 2
	}
	return slices.DeleteFunc(r.gitCommandsAmong(gitHostReachers), namesRemote)
}

// checkBypasses finds the limits of a context that a command can bypass with its later words.
func (w *warnings) checkBypasses(context *rego.Context, runners []runner, denials []denial) {
	for _, d := range denials {
		w.checkDeniedWords(d, runners)
	}
	pathLimit, hostLimit := limitsOf(context, denials)
	const fix = "; a command's later words are not judged, so set inspect_commands: true, take the program out, or judge them in a rule"
	for _, r := range runners {
		if r.RequireApproval {
			w.checkHeldWords(r, runners)
			continue
		}
		limit, programs := pathLimit, r.programsAmong(fileReaders)
		if r.PathAllowlist != nil {
			limit, programs = "its own path_allowlist", r.programsAmong(fileReaders, fileListers)
		}
		programs = append(programs, r.gitCommandsAmong(gitFileReaders)...)
		if limit != "" && programs != nil {
			w.add(r.Position, "detour", "capability %s lets %s reach any file, in spite of %s%s", r.ToolPattern, brief(programs), limit, fix)
		}
		programs = append(r.programsAmong(hostReachers), r.remoteChoosers()...)
		if hostLimit != "" && programs != nil {
			w.add(r.Position, "detour", "capability %s lets %s reach any host, in spite of %s%s", r.ToolPattern, brief(programs), hostLimit, fix)
		}
	}
}

// limitsOf names one limit on paths and one on hosts. Each is empty if the context has none.
func limitsOf(context *rego.Context, denials []denial) (onPaths, onHosts string) {
	for _, c := range slices.Backward(context.Capabilities) {
		if c.PathAllowlist != nil && !slices.Contains(c.PathAllowlist, "/") {
			onPaths = fmt.Sprintf("the path_allowlist of %s (%s)", c.ToolPattern, c.Position)
		}
		if c.DomainAllowlist != nil && !slices.Contains(c.DomainAllowlist, "*") {
			onHosts = fmt.Sprintf("the domain_allowlist of %s (%s)", c.ToolPattern, c.Position)
		}
	}
	for _, d := range slices.Backward(denials) {
		switch kind := pattern.Family(d.tool); {
		case d.target == "":
		case kind == pattern.WebTools, kind == "" && hostName.MatchString(d.target):
			onHosts = fmt.Sprintf("the deny entry %q (%s)", d.Pattern, d.Position)
		case kind == pattern.FileTools, kind == "" && (d.isPath() || laterWord.MatchString(d.target)):
			onPaths = fmt.Sprintf("the deny entry %q (%s)", d.Pattern, d.Position)
		}
	}
	return onPaths, onHosts
}

var (
	// laterWord starts as a file, an option or a piece of text does, and not as a program.
	laterWord = lazyregexp.New(`^(-|\.\w|\*.|id_(rsa|ed25519)|[\w-]+\.(env|pem|key|txt|json|ya?ml|db|sqlite)$)`)
	script    = lazyregexp.New(`^\*[\w*-]*(\.(sh|bash|py|pl|rb|exe|bat|cmd|ps1)|sh|ctl)$`)
)

// checkDeniedWords finds a deny entry whose words a command can have in other places than the entry looks at.
func (w *warnings) checkDeniedWords(d denial, runners []runner) {
	if d.target == "" || d.isPath() || pattern.Family(d.tool) == pattern.FileTools || pattern.Family(d.tool) == pattern.WebTools {
		return
	}
	words := strings.Fields(strings.ToLower(d.target))
	for _, r := range runners {
		if !r.serves(d.tool) {
			continue
		}
		// An entry for every tool has its use elsewhere, and the programs that get round it are named on their capability.
		onlyCommands := pattern.Family(d.tool) == pattern.CommandTools || strings.EqualFold(r.ToolPattern, d.tool)
		if onlyCommands && (laterWord.MatchString(d.target) && !script.MatchString(d.target) || hostName.MatchString(d.target)) {
			w.add(d.Position, "detour", "deny entry %q is held against a command's first words, never its later ones, so it stops no command "+
				"that merely names this; allow only programs that cannot reach it, or judge later words in a rule", d.Pattern)
			return
		}
		if way := r.bypass(words); way != "" {
			w.add(d.Position, "detour", "deny entry %q matches only these words in this order, so %s passes capability %s (%s); "+
				"allow only the safe forms, or judge later words in a rule", d.Pattern, way, r.ToolPattern, r.Position)
			return
		}
	}
}

// checkHeldWords finds a command that needs approval in one spelling, while another capability grants the others.
func (w *warnings) checkHeldWords(held runner, runners []runner) {
	for _, r := range runners {
		if r.RequireApproval || !r.serves(strings.ToLower(held.ToolPattern)) {
			continue
		}
		for _, command := range held.commands {
			if way := r.bypass(strings.Fields(strings.ToLower(command))); way != "" {
				w.add(held.Position, "detour", "%q needs approval only with these words in this order, so %s passes capability %s (%s) "+
					"without one; there, allow only the safe forms", command, way, r.ToolPattern, r.Position)
				return
			}
		}
	}
}

// bypass describes a command that r allows, that does what the leading words do and that does not start with them.
// It is empty if r allows none.
func (r runner) bypass(words []string) string {
	if strings.Trim(strings.Join(words[1:], ""), "*") == "" {
		return ""
	}
	if r.commands == nil {
		return reworded(words)
	}
	option := slices.IndexFunc(words, isOption)
	for _, command := range r.commands {
		allowed := strings.Fields(strings.ToLower(command))
		switch shared := sharedWords(words, allowed); {
		case shared == len(words):
		case shared == len(allowed):
			return reworded(words)
		case option > 0 && shared >= option:
			return fmt.Sprintf("%q", command+" "+strings.Join(words[shared:], " "))
		}
	}
	return ""
}

// sharedWords counts the leading words of an allowed command that match the patterns.
func sharedWords(patterns, allowed []string) (count int) {
	if !pattern.Match(programOf(patterns[0]), programOf(allowed[0])) {
		return 0
	}
	for count = 1; count < min(len(patterns), len(allowed)) && pattern.Match(patterns[count], allowed[count]); {
		count++
	}
	return count
}

func isOption(word string) bool { return word[0] == '-' }

var bundledOptions = lazyregexp.New(`^-([a-z])([a-z])$`)

// reworded gives a command that does the same as words, and starts otherwise.
func reworded(words []string) string {
	last := len(words) - 1
	switch option := slices.IndexFunc(words, isOption); {
	case option > 0 && bundledOptions.MatchString(words[option]) && words[option][1] != words[option][2]:
		words = slices.Clone(words)
		words[option] = bundledOptions.ReplaceAllString(words[option], "-$2$1")
	case option < 0 && words[0] == "git":
		words = slices.Insert(slices.Clone(words), 1, "-C", ".")
	default:
		return fmt.Sprintf("another word before %q", words[last])
	}
	return fmt.Sprintf("%q", strings.Join(words, " "))
}
