// Package bundles loads policy bundles and keeps the newest good one live.
//
// A load has two steps: a source is read into a bounded set of files in memory, and that set is
// parsed and compiled. It yields a whole [Bundle] or every problem found, never a part of either.
package bundles

import (
	"bytes"
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/rego"
)

// Bundle is one loaded revision. It never changes, so any number of goroutines may share it.
type Bundle struct {
	// Revision is the manifest's, or else a digest of the content.
	Revision string
	LoadedAt time.Time
	Policy   *rego.Policy

	digest string
	nulls  rego.Problems
	files  *fileSet

	signers    map[string]any
	identities []Identity
	workloads  []workload.Entry
}

// Digest is the SHA-256 of the bundle's files, in hex. It tells contents apart where a manifest
// gives them one revision.
func (b *Bundle) Digest() string { return b.digest }

// Load reads, checks and compiles the bundle folder or .tar.gz at path. Given keys, it refuses a
// bundle that none of them has signed. Its error is a [rego.Problems].
func Load(path string, keys ...crypto.PublicKey) (*Bundle, error) {
	return build(readFolder(path, false).fileSet, keys)
}

// LoadQuickly is [Load] for a process that judges one call: see [rego.QuickCompile].
//
// Internal: for pdp's own commands.
func LoadQuickly(path string) (*Bundle, error) {
	compile := rego.QuickCompile()
	return buildWith(compile, readFolder(path, false).fileSet, nil)
}

// Unpack is [Load] for a .tar.gz in memory.
func Unpack(archive []byte, keys ...crypto.PublicKey) (*Bundle, error) {
	files := newFileSet()
	files.unpack("", bytes.NewReader(archive))
	return build(files, keys)
}

func build(files *fileSet, keys []crypto.PublicKey) (*Bundle, error) {
	return buildWith(rego.Compile, files, keys)
}

func buildWith(compile func(rego.Source) (*rego.Policy, error), files *fileSet, keys []crypto.PublicKey) (*Bundle, error) {
	verified := files.verified(keys)
	if verified.incomplete {
		return nil, verified.problems.Sorted()
	}
	l := parse(verified)
	if l.tooNew {
		return nil, l.problems
	}
	signers := l.indexSigners()
	policy, err := compile(l.source)
	if regoProblems := (rego.Problems{}); errors.As(err, &regoProblems) {
		l.problems = append(l.problems, regoProblems...)
	} else if err != nil {
		l.problems = append(l.problems, rego.Problem{Message: err.Error()})
	}
	if len(l.problems) == 0 {
		l.checkWorkloads(policy)
	}
	if len(l.problems) > 0 {
		return nil, l.problems.Sorted()
	}
	digest := files.policyDigest()
	return &Bundle{
		Revision:   cmp.Or(l.revision, digest[:16]),
		LoadedAt:   time.Now().UTC(),
		Policy:     policy,
		digest:     digest,
		files:      files,
		nulls:      l.nulls,
		signers:    signers,
		identities: l.identities.written,
		workloads:  l.attestation.entries,
	}, nil
}

// loader gathers what the files of one bundle say.
type loader struct {
	source      rego.Source
	identities  identities
	attestation attestation
	revision    string
	problems    rego.Problems
	// metadata is the manifest's, and stamp our part of it. tooNew is set by a format that we cannot read.
	metadata map[string]any
	stamp    stamp
	tooNew   bool
	syntax   syntax

	// file is the file being parsed.
	file string
	// defined holds where each context name was first seen, and toolsFile where the tools were.
	defined   map[string]rego.Position
	toolsFile string
	// inspects is set once a capability inspects commands. programs is the text that describes them, from programsFile.
	inspects               bool
	programs, programsFile string
	// hasContexts is set by any place for contexts, even one that lists none.
	hasContexts bool
	// contextsBroken says that a context which seems absent may be in a file that did not load.
	contextsBroken bool
	// nulls are the allowlists that are written as null.
	nulls  rego.Problems
	reader yamltree.Reader
}

func parse(files *fileSet) *loader {
	l := &loader{
		source:   rego.Source{Modules: map[string]string{}, Data: map[string]any{}},
		problems: append(rego.Problems{}, files.problems...),
		defined:  map[string]rego.Position{},
	}
	l.reader.Fail = l.failAt
	for _, name := range files.names() {
		l.file = name
		before := len(l.problems)
		l.parseFile(files.content[name])
		if l.tooNew {
			return l
		}
		l.contextsBroken = l.contextsBroken || len(l.problems) > before && roleOf(name) == contextFile
	}
	l.parsePrograms()
	l.stamp.restorePositions(l.source)
	l.source.OldSyntax = l.syntax.oldAmong(l.source.Modules)
	if !l.hasContexts && len(l.problems) == 0 {
		l.file = contextsFolder
		l.failAt(0, "the bundle has no SecurityContext: it needs a .yaml, .yml or .json file in this folder")
	}
	return l
}

func (l *loader) parseFile(raw []byte) {
	role := roleOf(l.file)
	if role == signatureFile {
		return
	}
	text, err := textfile.Decode(raw)
	if role == programsFile {
		l.keepPrograms(string(raw), 1)
		return
	}
	if role == strayFile {
		l.checkStray(text)
		return
	}
	if fault := (*textfile.Error)(nil); errors.As(err, &fault) {
		l.failAt(fault.Line, "%s", fault.Cause)
		return
	}
	// This is what a file looks like between its truncation and its first write.
	if len(text) == 0 {
		l.failAt(1, "the file is empty: fill it or delete it")
		return
	}
	if role == regoFile {
		l.source.Modules[l.file] = string(text)
		return
	}
	l.hasContexts = l.hasContexts || role == contextFile
	for _, root := range l.reader.Read(l.file, text) {
		switch role {
		case contextFile:
			l.contextDocument(root)
		case toolsFile:
			l.tools(root)
		case identityFile:
			l.identityList(root)
		case attestationFile:
			l.workloads(root)
		case dataFile:
			l.dataDocument(root)
		case manifestFile:
			l.manifest(root)
		}
	}
}

const maxLabel = 256

// label reads a name that will travel in headers and logs.
func (l *loader) label(n *node, what string) string {
	if !l.is(n, scalar, what) {
		return ""
	}
	switch text := n.Value; {
	case strings.TrimSpace(text) == "":
		l.fail(n, "%s is blank", what)
	case len(text) > maxLabel:
		l.fail(n, "%s is longer than %d bytes", what, maxLabel)
	case strings.TrimSpace(text) != text, strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }):
		l.fail(n, "%s %q has an invisible character, or a space at one end", what, text)
	default:
		return text
	}
	return ""
}

// maxProblems bounds the report on a file that is nothing but mistakes.
const maxProblems = 1000

func (l *loader) fail(n *node, format string, args ...any) { l.failAt(n.Line, format, args...) }

func (l *loader) failAt(line int, format string, args ...any) {
	if len(l.problems) > maxProblems {
		return
	}
	if len(l.problems) == maxProblems {
		format, args = "more than %d problems; the rest are not listed", []any{maxProblems}
	}
	l.problems = append(l.problems, rego.Problem{
		Position: rego.Position{File: l.file, Line: line},
		Message:  fmt.Sprintf(format, args...),
	})
}

func (l *loader) position(n *node) rego.Position { return rego.Position{File: l.file, Line: n.Line} }
