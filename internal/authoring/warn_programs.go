package authoring

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

var (
	// interpreter runs the code that its first operand names.
	interpreter = lazyregexp.New(`^(sh|bash|zsh|dash|ash|ksh|csh|tcsh|fish|nu|pwsh|powershell|cmd|python|pypy|ipython|py|` +
		`node|nodejs|tsx|ts-node|deno|bun|ruby|irb|perl|php|lua|luajit|tclsh|expect|r|rscript|julia|java|jshell|groovy|scala|` +
		`elixir|erl|ghci|guile|osascript|awk|gawk|mawk|nawk|source)[\d.]*$`)

	// launchers run the command that follows their options.
	launchers = []string{
		"env", "sudo", "doas", "su", "runuser", "pkexec", "xargs", "parallel", "eval", "exec", "command", "builtin", "nohup", "nice", "ionice",
		"time", "timeout", "watch", "busybox", "toybox", "setsid", "stdbuf", "taskset", "chrt", "unshare", "nsenter", "strace", "ltrace",
		"valgrind", "systemd-run", "xvfb-run", "caffeinate", "entr", "npx", "bunx", "pnpx", "uvx",
		"uv run", "poetry run", "pipx run", "pipenv run", "pdm run", "hatch run", "conda run", "npm exec", "npm x", "pnpm exec", "pnpm dlx",
		"yarn exec", "yarn dlx", "bundle exec", "deno run", "deno eval", "bun run", "bun x", "go run", "mise exec",
	}

	// dispatchers have a subcommand or a leading option that runs any command, so they are safe only with their subcommand named.
	dispatchers = []string{
		"git", "hg", "npm", "pnpm", "yarn", "uv", "pip", "pip3", "pipx", "poetry", "conda", "bundle", "gem", "go", "cargo", "dotnet",
		"make", "gmake", "cmake", "just", "mvn", "gradle", "docker", "podman", "kubectl", "gh", "apt", "apt-get", "tmux", "screen",
	}

	// escapes says how a later word makes a program run another, whatever words come first.
	escapes = map[string]string{
		"find": "-exec", "fd": "--exec", "sed": "its e command", "tar": "--to-command", "zip": "-TT", "rsync": "-e",
		"ssh": "a remote command or -o ProxyCommand", "scp": "-S", "sftp": "-S", "nc": "-e", "ncat": "-e", "socat": "EXEC:",
		"vi": "-c", "vim": "-c", "nvim": "-c", "ex": "-c", "ed": "!", "emacs": "--eval", "less": "+!", "man": "-P", "gdb": "-ex", "lldb": "-o",
		"sqlite3": ".shell", "psql": `\!`, "mysql": "system", "flock": "-c", "script": "-c", "chroot": "its command", "at": "its input",
		"crontab": "its table", "docker run": "its command", "docker exec": "its command", "podman run": "its command",
		"podman exec": "its command", "kubectl exec": "its command", "kubectl run": "its command",
		"git rebase": "--exec", "git bisect": "run", "git submodule": "foreach", "git config": "an alias or core.pager",
		"git difftool": "--extcmd", "git filter-branch": "--tree-filter", "git grep": "--open-files-in-pager", "git archive": "--exec",
		"git fetch": "--upload-pack", "git pull": "--upload-pack", "git clone": "--upload-pack", "git ls-remote": "--upload-pack",
		"rg": "--pre", "ag": "--pager", "bat": "--pager", "sort": "--compress-program", "split": "--filter", "sdiff": "--diff-program",
	}

	// fileReaders show or change any file that a later word names.
	fileReaders = strings.Fields(`cat tac head tail more nl od xxd hexdump strings base64 cut sort uniq paste rev fold diff cmp comm
		grep egrep fgrep rg ag jq yq bat cp mv rm rmdir ln tee dd touch mkdir chmod chown truncate shred install patch
		gzip gunzip zcat unzip openssl curl wget`)
	// fileListers tell only names and sizes.
	fileListers = strings.Fields("ls tree stat du wc file")
	// hostReachers contact any host that a later word names.
	hostReachers = strings.Fields("curl wget http https aria2c telnet ftp lynx dig nslookup")

	// gitFileReaders and gitHostReachers are the subcommands of git that do the same, through options such as --output or a URL.
	gitFileReaders = strings.Fields(`diff log show blame annotate grep shortlog whatchanged rev-list diff-tree diff-index diff-files
		range-diff format-patch archive apply hash-object`)
	gitHostReachers = strings.Fields("clone fetch pull ls-remote archive submodule")
)

// programOf returns the name by which the lists above know a command's first word.
func programOf(word string) string {
	return strings.TrimSuffix(strings.ToLower(path.Base(word)), ".exe")
}

func isKnownProgram(name string) bool {
	return escapes[name] != "" || interpreter.MatchString(name) ||
		slices.ContainsFunc([][]string{launchers, dispatchers, fileReaders, hostReachers, {"kill", "shutdown", "reboot", "mkfs"}},
			func(list []string) bool { return slices.Contains(list, name) })
}

// runsOthers says how the caller still chooses the code after these words, with the fix, or is empty.
// In "python -m pytest" the entry itself names the code to run.
func runsOthers(words []string) string {
	program, rest := programOf(words[0]), words[1:]
	if len(rest) > 0 {
		if both := program + " " + rest[0]; escapes[both] != "" || slices.Contains(launchers, both) {
			program, rest = both, rest[1:]
		}
	}
	// A number is an option's value, or the seconds of timeout.
	operand := slices.IndexFunc(rest, func(word string) bool { return !strings.ContainsAny(word[:1], "-0123456789") })
	switch {
	case slices.Contains(rest, "--version"), program == "command" && slices.Contains(rest, "-v"):
		return ""
	case escapes[program] != "":
		return "which can run any command through " + escapes[program] + "; take it out, or judge its later words in a rule"
	case slices.Contains(launchers, program) && operand >= 0:
		return runsOthers(rest[operand:])
	case slices.Contains(launchers, program):
		return "a launcher that can run any command; name that command too"
	case interpreter.MatchString(program) && operand < 0:
		return "a shell or interpreter that can run any command; name the code too, as in python -m pytest"
	case slices.Contains(dispatchers, program) && (operand < 0 || len(rest) == 2 && strings.EqualFold(rest[0], "-c")):
		return "whose options and subcommands can run any command; name each subcommand or target that it may have"
	}
	return ""
}
