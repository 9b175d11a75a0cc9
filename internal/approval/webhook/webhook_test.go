package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

var testKey = []byte(strings.Repeat("k", 32))

func start(t *testing.T, receive http.HandlerFunc) *Sender {
	t.Parallel()
	receiver := httptest.NewServer(receive)
	t.Cleanup(receiver.Close)
	secret := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(secret, []byte("whsec_"+base64.StdEncoding.EncodeToString(testKey)+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	sender, err := Start(Settings{URL: receiver.URL, SecretFile: secret}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return sender
}

func TestAnEventIsSignedAndTriedAgain(t *testing.T) {
	ids, first := make(chan string, tries), atomic.Bool{}
	sender := start(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mac := hmac.New(sha256.New, testKey)
		mac.Write([]byte(r.Header.Get("Webhook-Id") + "." + r.Header.Get("Webhook-Timestamp") + "." + string(body)))
		if r.Header.Get("Webhook-Signature") != "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)) || r.URL.Path != "/" {
			t.Errorf("got %s %v %s", r.URL, r.Header, body)
		}
		if first.CompareAndSwap(false, true) {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		}
		ids <- r.Header.Get("Webhook-Id")
	})
	defer sender.Close()
	sender.Send("test", 1)
	var seen [2]string
	for i := range seen {
		select {
		case seen[i] = <-ids:
		case <-time.After(90 * time.Second):
			t.Fatal("no delivery came")
		}
	}
	if seen[0] != seen[1] {
		t.Errorf("one event has the ids %v", seen)
	}
}

func TestAStuckReceiverBlocksNobody(t *testing.T) {
	released := make(chan struct{})
	defer close(released)
	sender := start(t, func(http.ResponseWriter, *http.Request) { <-released })
	const sent = 2 * queueSize
	for i := range sent {
		sender.Send("test", i)
	}
	_ = sender.Close()
	if dropped, failed := sender.Dropped.Load(), sender.Failed.Load(); dropped < queueSize-senders || dropped+failed != sent {
		t.Errorf("%d were dropped and %d failed", dropped, failed)
	}
}
