package natsapi_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/transport/natsapi"
)

const secret = "s3cret-word"

var quiet = slog.New(slog.DiscardHandler)

func complete(s natsapi.Settings) natsapi.Settings {
	s.Subject, s.Queue, s.InFlight = natsapi.DefaultSubject, natsapi.DefaultQueue, 2
	return s
}

func echo(_ context.Context, r natsapi.Request, full bool) natsapi.Delivery {
	return natsapi.Delivery{Body: fmt.Appendf(nil, "%s|%s|%s|%t", r.Format, r.Tool, r.Body, full)}
}

func shutdown(s *natsapi.Server) error {
	ctx, cancel := context.WithTimeout(context.Background(), testbed.Patience)
	defer cancel()
	return s.Shutdown(ctx)
}

func open(t *testing.T, settings natsapi.Settings) *natsapi.Server {
	t.Helper()
	server, err := natsapi.Open(complete(settings), echo, quiet)
	testbed.Check(t, err)
	t.Cleanup(func() { testbed.Check(t, shutdown(server)) })
	return server
}

func wantAnswer(t *testing.T, conn *nats.Conn, subject, want string) {
	t.Helper()
	reply, err := conn.Request(subject, []byte("body"), testbed.Patience)
	if err != nil || string(reply.Data) != want {
		t.Fatalf("%s: got %v, %v; want %q", subject, reply, err, want)
	}
}

func saved(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	testbed.Check(t, os.WriteFile(path, []byte("\ufeff"+text+"\r\n"), 0o600))
	return path
}

func TestSubjectNamesFormatAndTool(t *testing.T) {
	t.Parallel()
	bus := testbed.StartNATS(t, "")
	open(t, natsapi.Settings{URL: bus.URL})
	conn := bus.Connect(t)
	wantAnswer(t, conn, "pdp.decide", "||body|false")
	wantAnswer(t, conn, "pdp.decide.basil", "basil||body|false")
	wantAnswer(t, conn, "pdp.decide.seal.fs.read", "seal|fs.read|body|false")
}

func TestFullServerRefusesAndDrainsTheRest(t *testing.T) {
	t.Parallel()
	bus, release := testbed.StartNATS(t, ""), make(chan struct{})
	settings := complete(natsapi.Settings{URL: bus.URL})
	server, err := natsapi.Open(settings, func(ctx context.Context, r natsapi.Request, full bool) natsapi.Delivery {
		if !full {
			<-release
		}
		return echo(ctx, r, full)
	}, quiet)
	testbed.Check(t, err)
	conn := bus.Connect(t)
	inbox, err := conn.SubscribeSync("held")
	testbed.Check(t, err)
	// These have no reply subject that is answered, so they must not take one of the two places.
	testbed.Check(t, conn.Publish("pdp.decide", nil))
	testbed.Check(t, conn.PublishRequest("pdp.decide", "$KV.settings.key", nil))
	testbed.Check(t, conn.PublishRequest("pdp.decide", strings.Repeat("r", 2000), nil))
	for range 2 {
		testbed.Check(t, conn.PublishRequest("pdp.decide", "held", nil))
	}
	wantAnswer(t, conn, "pdp.decide", "||body|true")

	stopped := make(chan error)
	go func() { stopped <- shutdown(server) }()
	testbed.Eventually(t, "the server to leave the group", func() bool {
		_, err := conn.Request("pdp.decide", nil, testbed.Patience)
		return errors.Is(err, nats.ErrNoResponders)
	})
	close(release)
	for range 2 {
		if reply, err := inbox.NextMsg(testbed.Patience); err != nil || string(reply.Data) != "|||false" {
			t.Errorf("a call in flight got %v, %v", reply, err)
		}
	}
	testbed.Check(t, <-stopped)
}

func TestReadinessFollowsTheServer(t *testing.T) {
	t.Parallel()
	bus := testbed.StartNATS(t, "")
	bus.Kill()
	server := open(t, natsapi.Settings{URL: bus.URL})
	for range 2 {
		bus.Kill()
		testbed.Eventually(t, "the outage to show", func() bool { return server.Ready() != nil })
		bus.Restart(t)
		testbed.Eventually(t, "the connection", func() bool { return server.Ready() == nil })
		wantAnswer(t, bus.Connect(t), "pdp.decide", "||body|false")
	}
}

func TestAConnectionThatTheServerEndsIsReplaced(t *testing.T) {
	t.Parallel()
	bus := testbed.StartNATS(t, "")
	server, err := natsapi.Open(complete(natsapi.Settings{URL: bus.URL}), func(_ context.Context, r natsapi.Request, _ bool) natsapi.Delivery {
		return natsapi.Delivery{Subject: string(r.Body)}
	}, quiet)
	testbed.Check(t, err)
	t.Cleanup(func() { testbed.Check(t, shutdown(server)) })
	conn := bus.Connect(t)
	testbed.Check(t, conn.PublishRequest("pdp.decide", "reply", []byte(strings.Repeat("s", 5000))))
	testbed.Eventually(t, "the server to end the connection", func() bool { return strings.Contains(bus.Log(t), "maximum control line") })
	testbed.Eventually(t, "an answer", func() bool {
		_, err := conn.Request("pdp.decide", nil, time.Second)
		return err == nil
	})
}

func TestAPermissionThatComesBackIsUsed(t *testing.T) {
	t.Parallel()
	const config = "authorization {timeout: 60, users: [{user: pdp, password: x, permissions: {subscribe: %q}}]}"
	bus := testbed.StartNATS(t, fmt.Sprintf(config, ">"))
	server := open(t, natsapi.Settings{URL: "nats://pdp:x@" + bus.Address})
	bus.Reload(t, fmt.Sprintf(config, "other"))
	testbed.Eventually(t, "the refusal to show", func() bool { return server.Ready() != nil })
	bus.Reload(t, fmt.Sprintf(config, ">"))
	testbed.Eventually(t, "the subscription", func() bool { return server.Ready() == nil })
	wantAnswer(t, bus.Connect(t, nats.UserInfo("pdp", "x")), "pdp.decide", "||body|false")
}

func TestLogins(t *testing.T) {
	t.Parallel()
	user, err := nkeys.CreateUser()
	testbed.Check(t, err)
	public, _ := user.PublicKey()
	seed, _ := user.Seed()
	authority := testbed.NewAuthority(t)
	serving, client := authority.Issue(t, "nats"), authority.Issue(t, "pdp")
	users := testbed.StartNATS(t, fmt.Sprintf(`authorization {timeout: 60, users: [{user: pdp, password: %q}, {nkey: %s},
		{user: deaf, password: %[1]q, permissions: {subscribe: other}}]}`, secret, public))
	token := testbed.StartNATS(t, fmt.Sprintf("authorization {timeout: 60, token: %q}", secret))
	secure := testbed.StartNATS(t, fmt.Sprintf("tls {timeout: 60, verify: true, cert_file: %q, key_file: %q, ca_file: %q}",
		serving.CertFile, serving.KeyFile, authority.CertFile))

	for name, settings := range map[string]natsapi.Settings{
		"password":      {URL: "nats://pdp:" + secret + "@" + users.Address},
		"password file": {URL: "nats://pdp@" + users.Address, PasswordFile: saved(t, secret)},
		"seed":          {URL: users.URL, CredsFile: saved(t, string(seed))},
		"token":         {URL: "nats://" + secret + "@" + token.Address},
		"token file":    {URL: token.URL, PasswordFile: saved(t, secret)},
		"certificate":   {URL: "tls://" + secure.Address, CAFile: authority.CertFile, CertFile: client.CertFile, KeyFile: client.KeyFile},
	} {
		t.Run(name, func(t *testing.T) { testbed.Check(t, open(t, settings).Ready()) })
	}

	for want, settings := range map[string]natsapi.Settings{
		"Authorization Violation": {URL: "nats://pdp:" + secret + "x@" + users.Address},
		"Permissions Violation":   {URL: "nats://deaf:" + secret + "@" + users.Address},
		"unknown authority":       {URL: "tls://" + secure.Address, CAFile: testbed.NewAuthority(t).CertFile},
		"percent-encode":          {URL: "nats://pdp:" + secret + "/x@" + users.Address},
		"all be tls://":           {URL: users.URL + ",tls://" + secure.Address},
		"not both":                {URL: "nats://pdp:" + secret + "@" + users.Address, PasswordFile: saved(t, secret)},
		"--nats-password-file":    {URL: users.URL, PasswordFile: secret},
		"--nats-creds":            {URL: users.URL, CredsFile: saved(t, secret)},
		"need a tls:// address":   {URL: users.URL, CAFile: authority.CertFile},
	} {
		_, err := natsapi.Open(complete(settings), echo, quiet)
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, secret) {
			t.Errorf("got %q; want %q and no secret", text, want)
		}
	}
}

func TestAnAnswerThatTheBusRefusesIsReportedLost(t *testing.T) {
	t.Parallel()
	bus, lost := testbed.StartNATS(t, "max_payload: 1024"), make(chan bool, 1)
	server, err := natsapi.Open(complete(natsapi.Settings{URL: bus.URL}), func(context.Context, natsapi.Request, bool) natsapi.Delivery {
		return natsapi.Delivery{Body: make([]byte, 2048), Lost: func() { lost <- true }}
	}, quiet)
	testbed.Check(t, err)
	testbed.Check(t, bus.Connect(t).PublishRequest("pdp.decide", "inbox", nil))
	testbed.Eventually(t, "the loss to be reported", func() bool { return len(lost) == 1 })
	testbed.Check(t, shutdown(server))
}
