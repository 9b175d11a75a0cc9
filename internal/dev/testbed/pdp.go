package testbed

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// PDP is a running `pdp serve`.
type PDP struct {
	*Process

	// HTTP, GRPC and Admin are the listeners' addresses.
	HTTP, GRPC, Admin string
	// Bundle is the server's own copy of the bundle, free to edit. State is its state folder.
	Bundle, State string

	flags []string
}

// StartPDP serves a copy of the bundle folder with a new state folder and any further flags, and
// returns once the server is ready.
func StartPDP(t T, bundle string, flags ...string) *PDP {
	t.Helper()
	dir := t.TempDir()
	p := &PDP{
		HTTP: FreeAddress(t), GRPC: FreeAddress(t), Admin: FreeAddress(t),
		Bundle: filepath.Join(dir, "bundle"), State: filepath.Join(dir, "state"),
		flags: flags,
	}
	Check(t, os.CopyFS(p.Bundle, os.DirFS(bundle)))
	p.launch(t)
	return p
}

// Restart kills the server and starts it again with the same state and addresses.
func (p *PDP) Restart(t T) {
	t.Helper()
	p.Kill()
	p.launch(t)
}

func (p *PDP) launch(t T) {
	t.Helper()
	args := []string{"serve", "--bundle", p.Bundle, "--state", p.State, "--http", p.HTTP, "--grpc", p.GRPC, "--admin", p.Admin}
	// The default is too short for the race detector on a busy machine.
	args = append(args, "--rule-timeout", "5s")
	p.Process = Start(t, Command(Binary(t), append(args, p.flags...)...))
	p.Await(t, func() bool {
		return Listening(p.Admin) &&
			Send(t, p.Admin, Request{Method: http.MethodGet, Target: "/readyz"}).Status == http.StatusOK
	})
}

// Operate calls an admin route as the operator. A body that is not nil is sent as JSON.
func (p *PDP) Operate(t T, method, path string, body any) Reply {
	t.Helper()
	token := ReadFile(t, filepath.Join(p.State, "operator.token"))
	request := Request{
		Method: method, Target: path,
		Header: http.Header{"Authorization": {"Bearer " + strings.TrimSpace(token)}},
	}
	if body != nil {
		request.Body = JSON(t, body)
	}
	return Send(t, p.Admin, request)
}

// Decide posts an envelope to /v1/decide.
func (p *PDP) Decide(t T, envelope []byte) Reply {
	t.Helper()
	return Send(t, p.HTTP, Request{Target: "/v1/decide", Body: envelope})
}

// AuditText returns every line of the audit log.
func (p *PDP) AuditText(t T) string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(p.State, "audit", "*.jsonl"))
	Check(t, err)
	if len(files) == 0 {
		t.Fatalf("%s holds no audit log", p.State)
	}
	var all strings.Builder
	for _, file := range files {
		all.WriteString(ReadFile(t, file))
	}
	return all.String()
}

// Revision names the bundle that is live.
func (p *PDP) Revision(t T) string {
	t.Helper()
	var status struct{ Bundle struct{ Revision string } }
	p.Operate(t, http.MethodGet, "/v1/status", nil).Decode(t, &status)
	return status.Bundle.Revision
}

// Publish saves a file of the bundle as an editor does, by renaming, and waits until it is live.
func (p *PDP) Publish(t T, name, text string) {
	t.Helper()
	before := p.Revision(t)
	draft := WriteFile(t, p.Bundle+".draft", text)
	Check(t, os.Rename(draft, filepath.Join(p.Bundle, filepath.FromSlash(name))))
	Eventually(t, name+" to go live", func() bool { return p.Revision(t) != before })
}

// DialGRPC connects to a gRPC server until cleanup.
func DialGRPC(t T, address string) *grpc.ClientConn {
	t.Helper()
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// CheckRequest wraps a request's attributes as Envoy does for the gRPC Check call.
func CheckRequest(request *authv3.AttributeContext_HttpRequest) *authv3.CheckRequest {
	return &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Request: &authv3.AttributeContext_Request{Http: request},
	}}
}
