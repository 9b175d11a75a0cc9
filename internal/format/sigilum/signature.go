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
	inputHeader     = "signature-input"
	signatureHeader = "signature"
	digestHeader    = "content-digest"
	namespaceHeader = "sigilum-namespace"
	subjectHeader   = "sigilum-subject"
	agentIDHeader   = "sigilum-agent-id"
	keyHeader       = "sigilum-agent-key"
	certHeader      = "sigilum-agent-cert"

	label     = "sig1="
	maxHeader = 8 << 10
)

// headerNames lists the headers of a signed request, in the order in which they are signed.
var headerNames = []string{
	digestHeader, namespaceHeader, subjectHeader, agentIDHeader, keyHeader, certHeader, inputHeader, signatureHeader,
}

// profile has the value of each of Sigilum's headers, or "" for one that is absent.
type profile struct {
	input, signature, digest, namespace, subject, agentID, key, cert string
}

type field struct {
	name  string
	value *string
}

// fields lists the headers, those that can be signed first and in their order.
func (p *profile) fields() []field {
	return []field{
		{digestHeader, &p.digest}, {namespaceHeader, &p.namespace}, {subjectHeader, &p.subject}, {agentIDHeader, &p.agentID},
		{keyHeader, &p.key}, {certHeader, &p.cert}, {inputHeader, &p.input}, {signatureHeader, &p.signature},
	}
}

// readProfile refuses a header that the tool could read another value from than we do.
func readProfile(header http.Header) (*profile, error) {
	p := &profile{}
	fields, seen := p.fields(), map[string]bool{}
	for written, values := range header {
		name := headername.Plain(written)
		for _, f := range fields {
			if !strings.EqualFold(name, f.name) || len(values) == 0 {
				continue
			}
			if seen[f.name] || len(values) > 1 || !strings.EqualFold(name, written) || len(values[0]) > maxHeader {
				return nil, refuse("AUTH_HEADERS_INVALID", "send %s once, spelt with hyphens, and in at most %d bytes", f.name, maxHeader)
			}
			seen[f.name], *f.value = true, strings.Trim(values[0], " \t")
		}
	}
	return p, nil
}

// covered returns the headers that a signature must cover.
func (p *profile) covered(hasBody bool) (covered []field) {
	for _, f := range p.fields() {
		skip := f.name == inputHeader || f.name == signatureHeader ||
			f.name == digestHeader && !hasBody || f.name == agentIDHeader && p.agentID == ""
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
func (p *profile) base(method, target string, covered []field) []byte {
	base := append(make([]byte, 0, 2048), `"@method": `+strings.ToLower(method)+"\n\"@target-uri\": "+target+"\n"...)
	for _, f := range covered {
		base = append(base, `"`+f.name+`": `+*f.value+"\n"...)
	}
	return append(base, `"@signature-params": `+strings.TrimPrefix(p.input, label)...)
}

func digestText(sum [sha256.Size]byte) string {
	return "sha-256=:" + base64.StdEncoding.EncodeToString(sum[:]) + ":"
}

// parameters are the content of signature-input.
type parameters struct {
	components        string
	created           int64
	keyID, alg, nonce string
}

func (p parameters) String() string {
	return label + "(" + p.components + ");created=" + strconv.FormatInt(p.created, 10) +
		`;keyid="` + p.keyID + `";alg="` + p.alg + `";nonce="` + p.nonce + `"`
}

// readParameters parses signature-input. It takes Sigilum's one form, and nothing else that RFC 9421 allows.
func readParameters(input string) (p parameters, err error) {
	rest := strings.TrimPrefix(input, label+"(")
	next := func(end string) (part string) {
		part, rest, _ = strings.Cut(rest, end)
		return part
	}
	p.components = next(");created=")
	p.created, _ = strconv.ParseInt(next(`;keyid="`), 10, 64) // A wrong number fails the comparison below.
	p.keyID = next(`";alg="`)
	p.alg = next(`";nonce="`)
	p.nonce = next(`"`)
	switch {
	case p.String() != input, p.keyID == "", p.nonce == "", strings.Contains(p.keyID+p.alg, `"`):
		return p, refuse("SIG_SIGNATURE_INPUT_INVALID", `%s must be sig1=(…);created=…;keyid="…";alg="%s";nonce="…", and no more`, inputHeader, algorithm)
	case p.alg != algorithm:
		return p, refuse("SIG_ALGORITHM_UNSUPPORTED", "'alg' must be '%s', not %s", algorithm, seal.Quote(p.alg))
	case p.created <= 0:
		return p, refuse("SIG_CREATED_INVALID", "'created' must be the time of signing, in Unix seconds")
	}
	return p, nil
}

func signatureText(signature []byte) string {
	return label + ":" + base64.StdEncoding.EncodeToString(signature) + ":"
}

func readSignature(header string) ([]byte, error) {
	signature, err := base64.StdEncoding.DecodeString(strings.Trim(strings.TrimPrefix(header, label), ":"))
	if err != nil || len(signature) != ed25519.SignatureSize || signatureText(signature) != header {
		return nil, refuse("SIG_SIGNATURE_HEADER_INVALID", "%s must be sig1=:…: around 64 bytes in padded Base64", signatureHeader)
	}
	return signature, nil
}
