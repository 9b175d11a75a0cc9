package audit

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// keyring signs with one fixed key.
type keyring struct {
	ed25519.PrivateKey
	down atomic.Bool
}

func newKeyring(seed byte) *keyring {
	return &keyring{PrivateKey: ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))}
}

var testKeys = newKeyring(1)

func (k *keyring) Public() evidence.Keys {
	public := ed25519.PublicKey(k.PrivateKey[ed25519.SeedSize:])
	return evidence.Keys{evidence.KeyID(public): public}
}

func (k *keyring) Sign(_ context.Context, document any) (json.RawMessage, error) {
	if k.down.Load() {
		return nil, errors.New("the signer is down")
	}
	return evidence.Sign(document, evidence.KeyID(ed25519.PublicKey(k.PrivateKey[ed25519.SeedSize:])), func(message []byte) ([]byte, error) {
		return ed25519.Sign(k.PrivateKey, message), nil
	})
}

func open(t *testing.T, dir string) *Log {
	t.Helper()
	return openWith(t, dir, Settings{})
}

// openWith returns a log that signs only when it is asked to.
func openWith(t *testing.T, dir string, settings Settings) *Log {
	t.Helper()
	settings.HeadEvery = time.Hour
	log, err := Open(dir, Options{Settings: settings, Keys: testKeys})
	check(t, err)
	t.Cleanup(func() { log.Close() })
	return log
}

func read(t *testing.T, pattern string) (text string) {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	check(t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		check(t, err)
		text += string(data)
	}
	return text
}

// events lists the event of each line, and "?" for a line that is not JSON.
func events(t *testing.T, dir string) (names []string) {
	t.Helper()
	for line := range strings.Lines(read(t, filepath.Join(dir, "*.jsonl"))) {
		record := struct{ Event string }{"?"}
		_ = json.Unmarshal([]byte(line), &record)
		names = append(names, record.Event)
	}
	return names
}

func expect(t *testing.T, dir string, want ...string) {
	t.Helper()
	if got := events(t, dir); !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestEveryRecordHasAProofAcrossFilesAndRestarts(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	log := openWith(t, dir, Settings{FileSize: 2000})
	records := make([]Record, 400)
	var writers sync.WaitGroup
	for i := range records {
		writers.Go(func() {
			records[i] = Record{Event: Event(strconv.Itoa(i)), Time: time.Now()}
			if err := log.Write(&records[i]); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	check(t, log.Close())
	if log.Write(&Record{}) == nil || log.Healthy() == nil || log.sequence < 10 {
		t.Errorf("a closed log takes records, or %d files are too few", log.sequence)
	}
	again := open(t, dir)
	check(t, again.Write(&Record{Event: "last"}))
	for i := len(records) - 1; i >= 0; i-- {
		proof, err := again.Prove(t.Context(), records[i].Place.Index)
		check(t, err)
		head, err := proof.Verify(testKeys.Public())
		check(t, err)
		if proof.Line != records[i].Line() || proof.RowHash != records[i].Place.RowHash || head.LogID != log.ID() {
			t.Fatalf("record %d has the proof %+v", i, proof)
		}
	}
	_, err := again.Prove(t.Context(), 400)
	check(t, err)
	if _, err := again.Prove(t.Context(), 401); !errors.Is(err, ErrNoRecord) {
		t.Error(err)
	}
}
