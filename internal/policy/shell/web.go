package shell

import (
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// address reports a request to a URL, or to a host with no scheme.
func (r *reader) address(word value, kind Kind, folder string) *url.URL {
	text := word.text
	if strings.HasPrefix(strings.ToLower(text), "file:") {
		r.fileURL(word, kind, folder)
		return nil
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	_, rest, _ := strings.Cut(word.known(), "://")
	if word.unknown || word.found != nil || !word.exact() && !strings.Contains(rest, "/") {
		r.refuseUnknown(word, "names a host or is sent to one")
		return nil
	}
	address, err := url.Parse(text)
	if err != nil || !isPlainHost(address.Host) || strings.Contains(text, `\`) {
		r.refuseWord(word.text, "is not a plain URL; write https://host/path")
		return nil
	}
	effect := Effect{Kind: kind, Host: strings.ToLower(address.Host)}
	switch address.Scheme {
	case "http", "https":
		if address.User == nil {
			effect.URL = text
		} else {
			effect.Kind = Send
		}
	case "ftp", "ssh", "git":
	default:
		// Protocols such as gopher and smtp carry any data in the URL.
		effect.Kind = Send
	}
	r.changes.fetched = true
	r.emit(effect)
	return address
}

func isPlainHost(host string) bool {
	if strings.HasPrefix(host, "[") {
		return strings.Trim(host, "0123456789abcdefABCDEF:.[]") == ""
	}
	return host != "" && strings.Trim(strings.ToLower(host), "0123456789abcdefghijklmnopqrstuvwxyz-_.:") == ""
}

func (r *reader) fileURL(word value, kind Kind, folder string) {
	name := word.text[len("file:"):]
	if rest, ok := strings.CutPrefix(name, "//"); ok {
		name = strings.TrimPrefix(rest, "localhost")
	}
	if !word.exact() || !path.IsAbs(name) || strings.ContainsAny(name, "%{[?#") || hasParent(name) {
		r.refuseWord(word.text, "is not a plain file: URL; name the file by its path")
		return
	}
	r.file(value{text: name}, folder, Effect{Kind: ReadFile, Recursive: true})
	if kind == Send {
		r.file(value{text: name}, folder, Effect{Kind: WriteFile})
	}
}

// direction says whether the program's requests only ask, or also carry data.
func (inv *invocation) direction() Kind {
	sends := func(u use) bool {
		switch u.role { //nolint:exhaustive // No other role is part of a request.
		case programs.Method:
			return !u.word.exact() || u.word.text != "GET" && u.word.text != "HEAD"
		case programs.Header:
			return !u.word.exact() || isLoadedHeader(u.word.text)
		}
		return false
	}
	if inv.marks[programs.Sends] || inv.spend(len(inv.uses)) && slices.ContainsFunc(inv.uses, sends) {
		return Send
	}
	return Fetch
}

// isLoadedHeader reports whether a header comes from a file, or can change where a request goes or what it does.
func isLoadedHeader(header string) bool {
	header = strings.ToLower(header)
	return strings.HasPrefix(header, "@") || strings.HasPrefix(header, "host:") || strings.Contains(header, "method") ||
		strings.ContainsAny(header, "\r\n")
}

func (inv *invocation) request(u use) {
	kind := inv.direction()
	if u.role == programs.Send {
		kind = Send
	}
	if u.fixed {
		inv.emit(Effect{Kind: kind, Host: u.word.text})
		return
	}
	address := inv.address(u.word, kind, inv.base)
	if strings.ContainsAny(u.word.text, "{[") && slices.ContainsFunc(inv.uses, takesFromURL) {
		inv.refuse("the name of the output is built from the URL; write it out")
	}
	if !inv.marks[programs.Saves] || u.operand == 0 {
		return
	}
	if address == nil || strings.ContainsAny(u.word.text, "{[%") {
		inv.refuseWord(u.word.text, "does not show the name that it is saved under; give one with an option")
		return
	}
	name := "index.html"
	if _, last := path.Split(address.Path); last != "" {
		name = last
	}
	inv.file(value{text: "./" + name}, inv.base, Effect{Kind: WriteFile})
}

// takesFromURL reports whether the name of a file has curl's #1.
func takesFromURL(u use) bool { return u.role == programs.Write && strings.Contains(u.word.text, "#") }

// requestData reads the file in @file, name@file, name=@file and name=<file;type=….
func (inv *invocation) requestData(word value) {
	known := word.known()
	at := strings.IndexAny(known, "@<")
	if strings.Contains(word.text, "%output{") {
		inv.refuseWord(word.text, "writes to a file; redirect in the shell")
	}
	switch {
	case !word.exact() && (known == "" || at >= 0 || strings.HasSuffix(known, "=")):
		inv.refuseUnknown(word, "could name a file to send")
	case at >= 0 && !strings.ContainsAny(known[:at], "{\": ") && known[at+1:] != "-":
		names, _, _ := strings.Cut(known[at+1:], ";")
		for name := range strings.SplitSeq(names, ",") {
			inv.file(value{text: strings.Trim(name, `"`)}, inv.state.folder, Effect{Kind: ReadFile})
		}
	}
}

// remote reads a repository for git.
func (inv *invocation) remote(word value) {
	kind := inv.direction()
	host, _, hasColon := strings.Cut(word.text, ":")
	switch {
	case !word.exact():
		inv.refuseUnknown(word, "names a host")
	case strings.Contains(word.text, "::"):
		inv.refuseWord(word.text, "runs a helper program; use an https or ssh address")
	case strings.Contains(word.text, "://"):
		inv.address(word, kind, inv.base)
	case hasColon && !strings.Contains(host, "/"):
		inv.address(value{text: "ssh://" + host}, kind, inv.base)
	case strings.Contains(word.text, "/") || strings.HasPrefix(word.text, "."):
		inv.file(word, inv.base, Effect{Kind: ReadFile, Recursive: true, SkipsHidden: true})
		if kind == Send {
			inv.file(word, inv.base, Effect{Kind: WriteFile})
			inv.emit(Effect{Kind: Send})
		}
	default:
		inv.emit(Effect{Kind: kind})
	}
}

// packageSource reads what pip, npm and their like are to install.
func (inv *invocation) packageSource(word value) {
	inv.changes.uncertain = true
	text := word.text
	if at := strings.Index(text, "://"); at >= 0 {
		word.text = text[strings.LastIndexAny(text[:at], "@+ ")+1:]
		word.lead = 0
		inv.address(word, Fetch, inv.base)
		inv.risk(RunsDownload)
		return
	}
	_, local, isLocal := strings.Cut(text, "file:")
	switch {
	case word.unknown || word.found != nil:
		inv.refuseUnknown(word, "names a package")
	case isLocal:
		inv.file(value{text: local}, inv.base, Effect{Kind: ReadFile})
	case strings.IndexAny(text, "./") == 0 || strings.HasSuffix(text, ".whl") || strings.HasSuffix(text, "gz"):
		name, _, _ := strings.Cut(text, "[")
		inv.file(value{text: name}, inv.base, Effect{Kind: ReadFile})
	case strings.Contains(text, ":") || strings.Contains(text, "/") && (text[0] != '@' || strings.Count(text, "/") > 1):
		// npm takes user/project, github:user/project and their like from a git host.
		inv.emit(Effect{Kind: Fetch})
		inv.risk(RunsDownload)
	default:
		inv.risk(Installs)
	}
}

// hostedRepository reads a word of gh that can choose another host than GitHub.
func (inv *invocation) hostedRepository(word value) {
	first, _, hasPath := strings.Cut(word.text, "/")
	if !word.exact() && !word.number || strings.Contains(word.text, "://") || hasPath && strings.Contains(first, ".") {
		inv.address(word, inv.direction(), inv.base)
	}
}
