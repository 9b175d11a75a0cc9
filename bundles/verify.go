package bundles

import (
	"bytes"
	"crypto"
	"path"

	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
)

// SignedDigest identifies what the bundle's signature vouches for. It means something only for a bundle that was
// loaded with keys.
//
// Internal: for pdp's own commands.
func (b *Bundle) SignedDigest() string {
	return bundlesig.Fingerprint(b.files.content[bundlesig.FileName])
}

// verified returns the set as one of the keys vouches for it. It is incomplete, and so is never
// parsed, unless the files that hold policy are exactly those that were signed.
func (s *fileSet) verified(keys []crypto.PublicKey) *fileSet {
	if len(keys) == 0 || s.incomplete {
		return s
	}
	out := newFileSet()
	out.problems = append(out.problems, s.problems...)
	signature, present := s.content[bundlesig.FileName]
	if !present {
		out.abandon(bundlesig.FileName, "the bundle is not signed, and a signature is required; sign it when you build it")
		return out
	}
	listed, err := bundlesig.Open(signature, keys)
	if err != nil {
		out.abandon(bundlesig.FileName, "%v", err)
		return out
	}
	signed := map[string]bundlesig.File{}
	for _, file := range listed {
		name := entryName(file.Name)
		signed[name] = file
		if _, present := s.content[name]; !present && isPolicyFile(name) && !skippedEntry(name) && path.Base(name) != bundlesig.FileName {
			out.abandon(name, "the signature lists this file, and it is missing")
		}
	}
	for name, content := range s.content {
		file, covered := signed[name]
		switch role := roleOf(name); {
		case role == strayFile, role == signatureFile: // Neither can grant anything.
			out.content[name] = content
		case !covered:
			out.abandon(name, "the signature does not cover this file")
		default:
			out.addSigned(name, content, file)
		}
	}
	return out
}

func (s *fileSet) addSigned(name string, content []byte, file bundlesig.File) {
	vouched, err := file.Check(content)
	switch {
	case err != nil:
		s.abandon(name, "%v", err)
	case !bytes.Equal(vouched, content) && len(readableDocuments(name, content)) > 1:
		s.abandon(name, "a signature covers only the first YAML document of a data file, and this has more")
	default:
		s.content[name] = vouched
	}
}
