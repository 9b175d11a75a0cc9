//go:build unix

package stdio

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestABrokenResponseFailsItsCallAndALogLineDoesNot(t *testing.T) {
	t.Parallel()
	const good = `{"jsonrpc":"2.0","id":1,"result":{"fine":true}}`
	for output, want := range map[string]string{
		`{"jsonrpc":"2.0","id":1,"result":NaN}`:                                                         "not JSON",
		`{"jsonrpc":"2.0","id":1,"result":` + strings.Repeat("[", 1e5) + strings.Repeat("]", 1e5) + `}`: "nested too deeply",
		"starting\n{'id': 1}\nsending " + good + "\n" + good:                                            "fine",
	} {
		file := filepath.Join(t.TempDir(), "output")
		if err := os.WriteFile(file, []byte(output+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		pool, err := NewPool(Config{Line: `sh -c 'read request; cat "$0"; read end' '` + file + `'`}, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		var got []byte
		response, err := pool.Do(ctx, Request{Method: http.MethodPost, Message: `{"jsonrpc":"2.0","id":7,"method":"initialize"}`})
		if err == nil {
			got, err = io.ReadAll(response.Body)
			_ = response.Body.Close()
		}
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.Contains(string(got), want) {
			t.Errorf("%.60q gave %q, want %q", output, got, want)
		}
		cancel()
		pool.Close()
	}
}
