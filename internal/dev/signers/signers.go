// Package signers runs a pdp that takes every envelope format, and signs calls in each.
// It is apart from testbed so that the packages which the formats import can use that.
package signers

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope/basil"
	"github.com/seal-pdp/seal-pdp/envelope/sigilum"
	"github.com/seal-pdp/seal-pdp/envelope/vpe"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// Host is the host that every message is addressed to.
const Host = "tools.example"

// Message is a signed call. Its Target is below /FORMAT, which the server's --routes give that format.
type Message struct {
	testbed.Request
	// Open is set where the answer is encrypted. It verifies one, and returns the JSON of the decision.
	Open func(answer []byte) ([]byte, error)
}

// Signer signs as one caller, at the given time.
type Signer func(tool string, arguments testbed.Object, at time.Time) Message

// Site is a server with every format on.
type Site struct {
	*testbed.PDP
	// Signers are by format.
	Signers map[string][]Signer

	t       testbed.T
	context string
	broker  *basil.Keys
}

// An enroller makes a caller's key. It returns the entry for the bundle's identities, and what
// finishes the job once the server runs.
type enroller func(s *Site, subject, target string) (identity string, finish func() Signer)

var enrollers = map[string]enroller{"seal": enrolSEAL, "vpe": enrolVPE, "sigilum": enrolSigilum, "basil": enrolBasil}

// Start serves a copy of the bundle folder, with count callers in each format under one SecurityContext.
func Start(t testbed.T, bundle, context string, count int, flags ...string) *Site {
	t.Helper()
	broker, err := basil.GenerateKeys("basil://"+Host, "ed25519")
	testbed.Check(t, err)
	s := &Site{Signers: map[string][]Signer{}, t: t, context: context, broker: broker}

	var identities, routes strings.Builder
	waiting := map[string][]func() Signer{}
	for _, name := range builtin.Names() {
		if enrollers[name] == nil {
			t.Fatalf("the format %s has no enroller in package signers", name)
		}
		fmt.Fprintf(&routes, "- {prefix: /%s, format: %[1]s, service: tools}\n", name)
		for i := range count {
			identity, finish := enrollers[name](s, fmt.Sprintf("%s-agent-%d", name, i), "/"+name)
			identities.WriteString(identity)
			waiting[name] = append(waiting[name], finish)
		}
	}

	dir := t.TempDir()
	write := func(name, text string) string { return testbed.WriteFile(t, filepath.Join(dir, name), text) }
	testbed.Check(t, os.CopyFS(filepath.Join(dir, "bundle"), os.DirFS(bundle)))
	write("bundle/identities/signers.yaml", identities.String())
	s.PDP = testbed.StartPDP(t, filepath.Join(dir, "bundle"), append([]string{
		"--formats", strings.Join(builtin.Names(), ","), "--routes", write("routes.yaml", routes.String()),
		"--vpe-audience", Host, "--sigilum-origin", "https://" + Host, "--basil-key", write("broker.json", string(broker.File())),
	}, flags...)...)

	for name, list := range waiting {
		for _, finish := range list {
			s.Signers[name] = append(s.Signers[name], finish())
		}
	}
	return s
}

func post(target string, header http.Header, body []byte) Message {
	return Message{Request: testbed.Request{Target: target, Host: Host, Header: header, Body: body}}
}

func enrolSEAL(s *Site, _, target string) (string, func() Signer) {
	return "", func() Signer {
		agent := s.NewAgent(s.t, s.context)
		return func(tool string, arguments testbed.Object, at time.Time) Message {
			return post(target, nil, agent.Sign(s.t, testbed.ToolCall(tool, arguments), at))
		}
	}
}

func enrolVPE(s *Site, subject, target string) (string, func() Signer) {
	public, private := signkey.NewPair()
	return fmt.Sprintf("- {format: vpe, subject: %s, context: %q, public_key: \"%x\"}\n", subject, s.context, public), func() Signer {
		return func(tool string, arguments testbed.Object, at time.Time) Message {
			body, err := vpe.Sign(vpe.Draft{
				Issuer: subject, Audience: Host, IssuedAt: at, Prompt: string(testbed.JSON(s.t, testbed.ToolCall(tool, arguments))),
				Scope: testbed.JSON(s.t, testbed.Object{"allowed_tools": []string{tool}}),
			}, private)
			testbed.Check(s.t, err)
			return post(target, nil, body)
		}
	}
}

func enrolSigilum(s *Site, namespace, target string) (string, func() Signer) {
	id, err := sigilum.NewIdentity(namespace, time.Time{})
	testbed.Check(s.t, err)
	return fmt.Sprintf("- {format: sigilum, subject: %s, context: %q}\n", namespace, s.context), func() Signer {
		const claims = "/v1/sigilum/claims"
		var claim struct {
			ID string `json:"claim_id"`
		}
		request := testbed.Object{"namespace": namespace, "service": "tools", "public_key": id.PublicKey()}
		s.Operate(s.t, http.MethodPost, claims, request).Decode(s.t, &claim)
		s.Operate(s.t, http.MethodPost, claims+"/"+claim.ID+"/approve", nil).Decode(s.t, &claim)
		return func(tool string, arguments testbed.Object, at time.Time) Message {
			body := testbed.JSON(s.t, testbed.ToolCall(tool, arguments))
			header, err := id.Sign(http.MethodPost, "https://"+Host+target, body, sigilum.SignOptions{Created: at})
			testbed.Check(s.t, err)
			return post(target, header, body)
		}
	}
}

func enrolBasil(s *Site, subject, target string) (string, func() Signer) {
	keys, err := basil.GenerateKeys(subject, "ed25519")
	testbed.Check(s.t, err)
	return keys.Identity(s.context), func() Signer {
		return func(tool string, arguments testbed.Object, at time.Time) Message {
			body, err := keys.SealCall(s.broker, tool, testbed.JSON(s.t, arguments), at)
			testbed.Check(s.t, err)
			m := post(target, nil, body)
			m.Open = func(answer []byte) ([]byte, error) {
				response, err := keys.OpenResponse(s.broker, body, answer, time.Now())
				if err != nil {
					return nil, err
				}
				return response.Decision, nil
			}
			return m
		}
	}
}
