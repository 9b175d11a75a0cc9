package sigilum

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/headername"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The headers of a signed request, and the limits on them.
const (
	InputHeader     = "signature-input"
	signatureHeader = "signature"
	digestHeader    = "content-digest"
	namespaceHeader = "sigilum-namespace"
	SubjectHeader   = "sigilum-subject"
	AgentIDHeader   = "sigilum-agent-id"
	KeyHeader       = "sigilum-agent-key"
	certHeader      = "sigilum-agent-cert"

	label     = "sig1="
	MaxHeader = 8 << 10
)

// HeaderNames lists the headers of a signed request, in the order in which they are signed.
var HeaderNames = []string{
	digestHeader, namespaceHeader, SubjectHeader, AgentIDHeader, KeyHeader, certHeader, InputHeader, signatureHeader,
}

// Profile has the value of each of Sigilum's headers, or "" for one that is absent.
type Profile struct {
	input, signature, Digest, Namespace, Subject, AgentID, Key, cert string
}

type field struct {
	name  string
	value *string
}

// fields lists the headers, those that can be signed first and in their order.
func (p *Profile) fields() []field {
	return []field{
		{digestHeader, &p.Digest}, {namespaceHeader, &p.Namespace}, {SubjectHeader, &p.Subject}, {AgentIDHeader, &p.AgentID},
		{KeyHeader, &p.Key}, {certHeader, &p.cert}, {InputHeader, &p.input}, {signatureHeader, &p.signature},
	}
}

// readProfile refuses a header that the tool could read another value from than we do.
func readProfile(header http.Header) (*Profile, error) {
	p := &Profile{}
	fields, seen := p.fields(), map[string]bool{}
	for written, values := range header {
		name := headername.Plain(written)
		for _, f := range fields {
			if !strings.EqualFold(name, f.name) || len(values) == 0 {
				continue
			}
			if seen[f.name] || len(values) > 1 || !strings.EqualFold(name, written) || len(values[0]) > MaxHeader {
				return nil, Refuse("AUTH_HEADERS_INVALID", "send %s once, spelt with hyphens, and in at most %d bytes", f.name, MaxHeader)
			}
			seen[f.name], *f.value = true, strings.Trim(values[0], " \t")
		}
	}
	return p, nil
}

// covered returns the headers that a signature must cover.
func (p *Profile) covered(hasBody bool) (covered []field) {
	for _, f := range p.fields() {
		skip := f.name == InputHeader || f.name == signatureHeader ||
			f.name == digestHeader && !hasBody || f.name == AgentIDHeader && p.AgentID == ""
		if !skip {
			covered = append(covered, f)
		}
	}
	return covered
}

func componentList(covered []field) string {
	var list strings.Builder
	list.WriteString(`"@method" "@target-uri"`)
	for _, f := range covered {
		list.WriteString(` "` + f.name + `"`)
	}
	return list.String()
}

// base returns the signed bytes. Unlike RFC 9421, the profile has the method in lower case.
func (p *Profile) base(method, target string, covered []field) []byte {
	base := append(make([]byte, 0, 2048), `"@method": `+strings.ToLower(method)+"\n\"@target-uri\": "+target+"\n"...)
	for _, f := range covered {
		base = append(base, `"`+f.name+`": `+*f.value+"\n"...)
	}
	return append(base, `"@signature-params": `+strings.TrimPrefix(p.input, label)...)
}

func digestText(sum [sha256.Size]byte) string {
	return "sha-256=:" + base64.StdEncoding.EncodeToString(sum[:]) + ":"
}

// Parameters are the content of signature-input.
type Parameters struct {
	Components        string
	Created           int64
	KeyID, alg, Nonce string
}

func (p Parameters) String() string {
	return label + "(" + p.Components + ");created=" + strconv.FormatInt(p.Created, 10) +
		`;keyid="` + p.KeyID + `";alg="` + p.alg + `";nonce="` + p.Nonce + `"`
}

// ReadParameters parses signature-input. It takes Sigilum's one form, and nothing else that RFC 9421 allows.
func ReadParameters(input string) (p Parameters, err error) {
	rest := strings.TrimPrefix(input, label+"(")
	next := func(end string) (part string) {
		part, rest, _ = strings.Cut(rest, end)
		return part
	}
	p.Components = next(");created=")
	p.Created, _ = strconv.ParseInt(next(`;keyid="`), 10, 64) // A wrong number fails the comparison below.
	p.KeyID = next(`";alg="`)
	p.alg = next(`";nonce="`)
	p.Nonce = next(`"`)
	switch {
	case p.String() != input, p.KeyID == "", p.Nonce == "", strings.Contains(p.KeyID+p.alg, `"`):
		return p, Refuse("SIG_SIGNATURE_INPUT_INVALID",
			`%s must be sig1=(…);created=…;keyid="…";alg="%s";nonce="…", and no more`, InputHeader, algorithm)
	case p.alg != algorithm:
		return p, Refuse("SIG_ALGORITHM_UNSUPPORTED", "'alg' must be '%s', not %s", algorithm, seal.Quote(p.alg))
	case p.Created <= 0:
		return p, Refuse("SIG_CREATED_INVALID", "'created' must be the time of signing, in Unix seconds")
	}
	return p, nil
}

func signatureText(signature []byte) string {
	return label + ":" + base64.StdEncoding.EncodeToString(signature) + ":"
}

func readSignature(header string) ([]byte, error) {
	signature, err := base64.StdEncoding.DecodeString(strings.Trim(strings.TrimPrefix(header, label), ":"))
	if err != nil || len(signature) != ed25519.SignatureSize || signatureText(signature) != header {
		return nil, Refuse("SIG_SIGNATURE_HEADER_INVALID", "%s must be sig1=:…: around 64 bytes in padded Base64", signatureHeader)
	}
	return signature, nil
}
