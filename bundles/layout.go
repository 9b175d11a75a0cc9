package bundles

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
)

const (
	contextsFolder   = "contexts"
	identitiesFolder = "identities"
	testsFolder      = "tests"
	toolsName        = "tools.yaml"
	programsName     = "programs.yaml"
	manifestName     = ".manifest"
)

// role is what a file is to a bundle, going by its path alone.
type role int

const (
	otherFile role = iota
	contextFile
	toolsFile
	programsFile
	identityFile
	attestationFile
	regoFile
	dataFile
	manifestFile
	signatureFile
	// strayFile is YAML or JSON that has no place in the layout, and may be policy in the wrong one.
	strayFile
)

func roleOf(name string) role {
	extension := strings.ToLower(path.Ext(name))
	switch {
	case name == manifestName:
		return manifestFile
	case name == bundlesig.FileName:
		return signatureFile
	case extension == ".rego":
		return regoFile
	case extension != ".yaml" && extension != ".yml" && extension != ".json":
		return otherFile
	case name == toolsName:
		return toolsFile
	case name == programsName:
		return programsFile
	case name == attestationName:
		return attestationFile
	case inFolder(name, contextsFolder):
		return contextFile
	case inFolder(name, identitiesFolder):
		return identityFile
	case path.Base(name) == "data"+extension:
		return dataFile
	case inFolder(name, testsFolder):
		return otherFile
	default:
		return strayFile
	}
}

func inFolder(name, folder string) bool { return strings.HasPrefix(name, folder+"/") }

var backupEndings = []string{"~", "#", ".bak", ".orig", ".swp", ".tmp"}

// ignored reports whether a file or folder is hidden, a backup or the file system's own.
func ignored(name string) bool {
	base := path.Base(name)
	return name != manifestName && name != bundlesig.FileName && (base[0] == '.' || base == "lost+found" ||
		slices.ContainsFunc(backupEndings, func(ending string) bool { return strings.HasSuffix(base, ending) }))
}

var extensionTypos = map[string]string{
	".reg": ".rego", ".rgo": ".rego", ".reog": ".rego", ".rgeo": ".rego", ".regos": ".rego",
	".yam": ".yaml", ".yal": ".yaml", ".ymal": ".yaml", ".yalm": ".yaml", ".yamll": ".yaml",
	".jsn": ".json", ".josn": ".json", ".jsonc": ".json", ".json5": ".json",
	// Notepad adds this one unasked.
	".txt": "",
}

// intendedName returns the name that a file would need to be loaded, if its own looks like a misspelling of that.
func intendedName(name string) string {
	extension := path.Ext(name)
	meant := name
	if right, misspelt := extensionTypos[strings.ToLower(extension)]; misspelt {
		meant = strings.TrimSuffix(name, extension) + right
	}
	if roleOf(meant) == strayFile {
		folder, base := path.Split(strings.ToLower(meant))
		switch stem := strings.TrimSuffix(base, path.Ext(base)); {
		case folder == "" && (stem == "tool" || stem == "tools"):
			return toolsName
		case folder == "" && (stem == "attestation" || stem == "attestations"):
			return attestationName
		case stem == "data":
			return path.Join(path.Dir(meant), base)
		}
		return ""
	}
	if meant == name || roleOf(meant) == otherFile {
		return ""
	}
	return meant
}

// checkStray refuses policy that lies where nothing reads it. Faults in any other stray file are ignored.
func (l *loader) checkStray(text []byte) {
	for _, document := range readableDocuments(l.file, text) {
		candidates := []*node{document}
		if document.Kind == sequence {
			candidates = document.Content
		}
		for _, n := range candidates {
			has := func(key string) bool { return member(n, key) != nil }
			switch {
			case has("name") && has("capabilities"), has("deny_list"), len(contextLists(n)) > 0:
				l.fail(n, "a SecurityContext is not loaded from here; move the file to %s/%s", contextsFolder, path.Base(l.file))
				return
			case has("format") && has("subject") && has("context"):
				l.fail(n, "identities are not loaded from here; move the file to %s/%s", identitiesFolder, path.Base(l.file))
				return
			case has("contexts") && (has("certificate") || has("issuer") && has("subject")):
				l.fail(n, "workload entries are not loaded from here; move them to %s at the top of the bundle", attestationName)
				return
			case has("tool") && slices.ContainsFunc(toolFields[1:], has):
				l.fail(n, "tool entries are not loaded from here; move them to %s at the top of the bundle", toolsName)
				return
			}
		}
	}
}
