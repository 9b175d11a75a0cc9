package e2e_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/nats-io/nkeys"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/seal-pdp/seal-pdp/envelope/basil"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// basilSite is a server with every carrier, whose keys and identity come from the commands.
type basilSite struct {
	*testbed.PDP
	dir           string
	agent, broker *basil.Keys
	bao           *testbed.OpenBao
	bus           *testbed.NATS
	authority     *testbed.Certificate
	// app is a Transit key that the agent may use. own are listed for it too, and are the server's.
	app, vault string
	own        []string
	// others are further keys that it may use, by JOSE's name for their algorithm.
	others map[string]string
}

// run runs `pdp basil` in the site's folder, and returns what it prints.
func (s *basilSite) run(t *testing.T, wantStatus int, args ...string) []byte {
	t.Helper()
	var problems strings.Builder
	cmd := testbed.Command(testbed.Binary(t), append([]string{"basil"}, args...)...)
	cmd.Dir, cmd.Stderr = s.dir, &problems
	output, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != wantStatus {
		t.Fatalf("pdp basil %v: %v, want status %d: %s%s", args, err, wantStatus, output, &problems)
	}
	return output
}

func (s *basilSite) read(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(s.dir, name))
	testbed.Check(t, err)
	return data
}

func (s *basilSite) write(t *testing.T, name string, data []byte) {
	t.Helper()
	path := filepath.Join(s.dir, filepath.FromSlash(name))
	testbed.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	testbed.Check(t, os.WriteFile(path, data, 0o600))
}

func startBasilSite(t *testing.T) *basilSite {
	t.Helper()
	s := &basilSite{dir: t.TempDir(), bao: testbed.StartOpenBao(t), bus: testbed.StartNATS(t, ""), authority: testbed.NewAuthority(t)}
	s.app, s.own = s.bao.NewKey(t, "ed25519"), []string{s.bao.NewKey(t, "ed25519"), s.bao.NewKey(t, "ed25519")}
	s.others = map[string]string{"ES256": s.bao.NewKey(t, "ecdsa-p256"), "RS256": s.bao.NewKey(t, "rsa-2048")}
	s.run(t, 0, "keygen", "--id", "basil://test", "--out", "broker")
	s.run(t, 0, "keygen", "--id", "vault", "--out", "vault")
	identity := s.run(t, 0, "keygen", "--id", "agent-1", "--out", "agent", "--context", "brokered", "--algorithm", "es256")
	var vault struct {
		Sealing struct {
			ID string `json:"key_id"`
		}
	}
	err := json.Unmarshal(s.read(t, "vault.pub"), &vault)
	testbed.Check(t, err)
	s.vault = vault.Sealing.ID
	s.agent, err = basil.ParseKeys(s.read(t, "agent"))
	testbed.Check(t, err)
	s.broker, err = basil.ParseKeys(s.read(t, "broker.pub"))
	testbed.Check(t, err)

	s.write(t, "bundle/identities/agent.yaml", fmt.Appendf(identity, `  transit_keys: [%s, %s, %s, absent, %s]
  response_subjects: [answers.*]
  client_certificate: spiffe://test/agent-1
  decrypt_keys: [{key_id: %s, external_aad: [orders]}]
`, s.app, s.others["ES256"], s.others["RS256"], strings.Join(s.own, ", "), s.vault))
	s.write(t, "bundle/contexts/brokered.yaml", []byte("name: brokered\ncapabilities: [{tool_pattern: echo}, {tool_pattern: basil.*}]\n"))
	serving := s.authority.Issue(t, "pdp")
	s.PDP = testbed.StartPDP(t, filepath.Join(s.dir, "bundle"), s.bao.Flags(
		"--formats", "basil", "--basil-key", filepath.Join(s.dir, "broker"), "--basil-unseal-key", filepath.Join(s.dir, "vault"),
		"--basil-clock-skew", "5m", "--nats", s.bus.URL, "--max-body", "65536",
		"--transit-key", s.own[0], "--evidence-transit-key", s.own[1], "--transit-timeout", testbed.Patience.String(),
		"--tls-cert", serving.CertFile, "--tls-key", serving.KeyFile, "--plaintext", "http,admin",
		"--grpc-client-ca", s.authority.CertFile, "--client-cert-optional", "grpc")...)
	return s
}

func (s *basilSite) seal(t *testing.T, tool string, arguments object) []byte {
	t.Helper()
	text, err := json.Marshal(arguments)
	testbed.Check(t, err)
	request, err := s.agent.SealCall(s.broker, tool, text, time.Now())
	testbed.Check(t, err)
	return request
}

func (s *basilSite) wantSealed(t *testing.T, request, response []byte, reason string) *basil.Response {
	t.Helper()
	opened, err := s.agent.OpenResponse(s.broker, request, response, time.Now())
	if err != nil || opened.Status.Reason != reason {
		t.Fatalf("got %+v, %v from %.200q; want %s", opened, err, response, reason)
	}
	return opened
}

func (s *basilSite) post(t *testing.T, request []byte) testbed.Reply {
	t.Helper()
	return testbed.Send(t, s.HTTP, testbed.Request{Target: "/v1/decide?format=basil", Body: request})
}

func (s *basilSite) ask(t *testing.T, tool string, arguments object, reason string) *basil.Response {
	t.Helper()
	request := s.seal(t, tool, arguments)
	return s.wantSealed(t, request, s.post(t, request).Body, reason)
}

// rpc sends the fields 1, 2 and so on, and returns field 1 of the answer.
func (s *basilSite) rpc(t *testing.T, as *testbed.Certificate, method string, fields ...[]byte) ([]byte, *status.Status) {
	t.Helper()
	conn, err := grpc.NewClient(s.GRPC, grpc.WithTransportCredentials(credentials.NewTLS(s.authority.ClientConfig(as))))
	testbed.Check(t, err)
	defer conn.Close()
	var wire []byte
	for i, value := range fields {
		wire = protowire.AppendBytes(protowire.AppendTag(wire, protowire.Number(i+1), protowire.BytesType), value)
	}
	var request, response wrapperspb.BytesValue
	request.ProtoReflect().SetUnknown(wire)
	err = conn.Invoke(t.Context(), "/basil.broker.v1."+method, &request, &response)
	return response.GetValue(), status.Convert(err)
}

func TestBasil(t *testing.T) {
	t.Parallel()
	s := startBasilSite(t)
	for name, test := range map[string]func(*testing.T){
		"commands and HTTP": s.testCommands, "gRPC": s.testInvoke, "NATS": s.testCourier, "Transit": s.testTransit, "UnsealCose": s.testUnseal,
	} {
		t.Run(name, test)
	}
}

func TestBasilPageRunsAsWritten(t *testing.T) {
	t.Parallel()
	newAuthorDesk(t, "curl").follow(t, "docs/formats/basil.md")
}

const basilNotAllowed = "POLICY_VIOLATION_TOOL_NOT_ALLOWED"

func (s *basilSite) testCommands(t *testing.T) {
	for tool, want := range map[string]struct{ http, exit int }{"echo": {http.StatusOK, 0}, "fs.read": {http.StatusForbidden, 1}} {
		s.run(t, 0, "sign", "--key", "agent", "--to", "broker.pub", "--tool", tool, "--out", "request")
		reply := s.post(t, s.read(t, "request"))
		if reply.Status != want.http || reply.Header.Get("Content-Type") != "application/cose" {
			t.Fatalf("%s: got %v", tool, reply)
		}
		s.write(t, "response", reply.Body)
		verified := s.run(t, want.exit, "verify", "response", "--key", "agent", "--from", "broker.pub", "--request", "request")
		wantText(t, string(verified), `"request_id"`)
	}
	if denial := s.post(t, s.read(t, "request")).Denial(); denial.Code != 1003 || denial.Reason != "replay" {
		t.Errorf("a replay got %+v", denial)
	}
	wantText(t, string(s.run(t, 0, "verify", "request", "--key", "broker", "--from", "agent.pub")), `"kind": "request"`, `"tool"`)
	s.run(t, 2, "keygen", "--id", "agent-1", "--out", "agent")

	s.write(t, "note", []byte("hello"))
	s.run(t, 0, "sign", "--key", "agent", "--to", "vault.pub", "--body", "note", "--cipher", "chacha20", "--party-u", "u", "--out", "peer")
	wantText(t, string(s.run(t, 0, "verify", "peer", "--key", "vault", "--from", "agent.pub")), `"kind": "peer"`, "hello")
	s.run(t, 0, "sign", "--key", "agent", "--body", "note", "--certificate", "a.b.c", "--out", "signed")
	wantText(t, string(s.run(t, 0, "verify", "signed", "--from", "agent.pub")), "a.b.c", "hello")
	s.run(t, 1, "verify", "signed", "--from", "vault.pub")
}

func (s *basilSite) testInvoke(t *testing.T) {
	const invoke = "InvocationService/Invoke"
	request := s.seal(t, "fs.read", object{})
	response, _ := s.rpc(t, nil, invoke, request)
	if opened, err := s.agent.OpenResponse(s.broker, request, response, time.Now()); err != nil || opened.Status.Code != 2 {
		t.Errorf("a denial came as %+v, %v", opened, err)
	}
	wantClear := func(code codes.Code, reason string) {
		t.Helper()
		_, got := s.rpc(t, nil, invoke, request)
		if got.Code() != code || len(got.Proto().GetDetails()) != 1 {
			t.Fatalf("got %v, want %v", got, code)
		}
		wantText(t, got.Proto().GetDetails()[0].String(), "basil.broker.v1.BrokerErrorInfo", reason)
	}
	wantClear(codes.InvalidArgument, "INVALID_REQUEST")
	request[len(request)-1] ^= 1
	wantClear(codes.PermissionDenied, "UNAUTHORIZED")
}

func (s *basilSite) testCourier(t *testing.T) {
	const subject = "pdp.decide.basil"
	conn, request := s.bus.Connect(t), s.seal(t, "echo", object{})
	reply, err := conn.Request(subject, request, testbed.Patience)
	testbed.Check(t, err)
	if s.wantSealed(t, request, reply.Data, "OK"); len(reply.Header) > 0 {
		t.Errorf("the bus sees %v", reply.Header)
	}

	routed := func(to string) []byte {
		return s.run(t, 0, "sign", "--key", "agent", "--to", "broker.pub", "--tool", "echo", "--response-subject", to)
	}
	for want, body := range map[string][]byte{
		"BASIL_REJECTED":    request,
		"MESSAGE_TOO_LARGE": make([]byte, 65537),
		"MALFORMED_REQUEST": routed("answers.*"),
	} {
		reply, err = conn.Request(subject, body, testbed.Patience)
		testbed.Check(t, err)
		if h := reply.Header; h.Get("Basil-Bridge-Error") != want || h.Get("Basil-Bridge-Retryable") != "false" ||
			h.Get("Basil-Bridge-Message") == "" || len(reply.Data) > 0 {
			t.Errorf("got %v, want %s", h, want)
		}
	}

	answers, err := conn.SubscribeSync("answers.one")
	testbed.Check(t, err)
	request = routed("answers.one")
	testbed.Check(t, conn.PublishRequest(subject, "unused", request))
	reply, err = answers.NextMsg(testbed.Patience)
	testbed.Check(t, err)
	s.wantSealed(t, request, reply.Data, "OK")
}

func (s *basilSite) testTransit(t *testing.T) {
	var key struct {
		Data struct {
			Keys map[string]struct {
				Public ed25519.PublicKey `json:"public_key"`
			}
		}
	}
	s.bao.Send(t, http.MethodGet, "transit/keys/"+s.app, nil).Decode(t, &key)
	public := key.Data.Keys["1"].Public

	if signed := s.ask(t, "basil.sign", object{"key_id": s.app, "message": "aGk"}, "OK"); !ed25519.Verify(public, []byte("hi"), signed.Data) {
		t.Error("the signature does not verify")
	}
	s.ask(t, "basil.sign", object{"key_id": s.app, "algorithm": 7}, "UNSUPPORTED_SIGNING_ALGORITHM")
	s.ask(t, "basil.sign", object{"key_id": "absent"}, "INTERNAL_ERROR")
	for _, refused := range append(s.own, s.bao.NewKey(t, "ed25519")) {
		s.ask(t, "basil.sign", object{"key_id": refused}, basilNotAllowed)
	}

	minted := s.ask(t, "basil.mint-jwt", object{"key_id": s.app, "subject": "svc", "claims_json": object{"aud": "shop"}}, "OK")
	_, err := jwt.Parse(minted.Token, func(*jwt.Token) (any, error) { return public, nil },
		jwt.WithSubject("svc"), jwt.WithAudience("shop"), jwt.WithIssuer(s.app), jwt.WithExpirationRequired())
	testbed.Check(t, err)

	for algorithm, name := range s.others {
		var key struct {
			Data struct {
				Keys map[string]struct {
					PEM string `json:"public_key"`
				}
			}
		}
		s.bao.Send(t, http.MethodGet, "transit/keys/"+name, nil).Decode(t, &key)
		block, _ := pem.Decode([]byte(key.Data.Keys["1"].PEM))
		_, err := jwt.Parse(s.ask(t, "basil.mint-jwt", object{"key_id": name}, "OK").Token,
			func(*jwt.Token) (any, error) { return x509.ParsePKIXPublicKey(block.Bytes) }, jwt.WithValidMethods([]string{algorithm}))
		testbed.Check(t, err)
	}

	// A second pdp logs in to a NATS server with a user that the first has minted.
	user, err := nkeys.CreateUser()
	testbed.Check(t, err)
	userKey, _ := user.PublicKey()
	seed, _ := user.Seed()
	minted = s.ask(t, "basil.mint-nats-user", object{"account_key_id": s.app, "user_nkey": userKey, "name": "svc", "ttl_secs": 600}, "OK")
	s.write(t, "user.creds", fmt.Appendf(nil, "-----BEGIN NATS USER JWT-----\n%s\n------END NATS USER JWT------\n\n"+
		"-----BEGIN USER NKEY SEED-----\n%s\n------END USER NKEY SEED------\n", minted.Token, seed))
	startPDP(t, "--nats", testbed.StartNATS(t, natsTrusting(t, public)).URL, "--nats-creds", filepath.Join(s.dir, "user.creds"))
}

// natsTrusting is the configuration of a server that lets in only the users of one account.
func natsTrusting(t *testing.T, accountKey ed25519.PublicKey) string {
	t.Helper()
	operator, err := nkeys.CreateOperator()
	testbed.Check(t, err)
	issuer, _ := operator.PublicKey()
	account, err := nkeys.Encode(nkeys.PrefixByteAccount, accountKey)
	testbed.Check(t, err)
	encode := base64.RawURLEncoding.EncodeToString
	issue := func(subject, claims string) string {
		text := encode([]byte(`{"typ":"JWT","alg":"ed25519-nkey"}`)) + "." +
			encode(fmt.Appendf(nil, `{"iat":1,"iss":%q,"sub":%q,"nats":{"version":2,%s}}`, issuer, subject, claims))
		signature, err := operator.Sign([]byte(text))
		testbed.Check(t, err)
		return text + "." + encode(signature)
	}
	return fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload: {%s: %q}\nauthorization {timeout: 60}",
		issue(issuer, `"type":"operator"`),
		account, issue(string(account), `"type":"account","limits":{"subs":-1,"data":-1,"payload":-1,"conn":-1,"wildcards":true}`))
}

func (s *basilSite) testUnseal(t *testing.T) {
	const unseal = "AeadService/UnsealCose"
	s.write(t, "order", []byte("two crates"))
	message := s.run(t, 0, "sign", "--to", "vault.pub", "--body", "order", "--aad", "orders")
	agent := s.authority.Issue(t, "agent", "spiffe://test/agent-1")
	if plaintext, got := s.rpc(t, agent, unseal, []byte(s.vault), message, []byte("orders")); string(plaintext) != "two crates" {
		t.Errorf("got %q, %v", plaintext, got)
	}
	for name, c := range map[string]struct {
		as  *testbed.Certificate
		aad string
	}{
		"no certificate": {nil, "orders"},
		"a stranger":     {s.authority.Issue(t, "other", "spiffe://test/other"), "orders"},
		"another AAD":    {agent, "wages"},
	} {
		if _, got := s.rpc(t, c.as, unseal, []byte(s.vault), message, []byte(c.aad)); got.Code() != codes.PermissionDenied {
			t.Errorf("%s: got %v", name, got)
		}
	}
	arguments := object{"key_id": s.vault, "cose_encrypt": message, "external_aad": []byte("orders")}
	if opened := s.ask(t, "basil.unseal-cose", arguments, "OK"); string(opened.Data) != "two crates" {
		t.Errorf("got %q", opened.Data)
	}

	s.Publish(t, "contexts/brokered.yaml",
		"name: brokered\ndeny_list: [basil.unseal-cose]\ncapabilities: [{tool_pattern: echo}, {tool_pattern: basil.*}]\n")
	plaintext, got := s.rpc(t, agent, unseal, []byte(s.vault), message, []byte("orders"))
	if got.Code() != codes.PermissionDenied || len(plaintext) > 0 {
		t.Errorf("against the deny list: got %q, %v", plaintext, got)
	}
}
