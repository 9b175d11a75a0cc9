package scan

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func classifiedBy(t *testing.T, settings ClassifierSettings, handler http.HandlerFunc) *Scanner {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	settings.URL, settings.Benign, settings.Threshold = server.URL, []string{"safe"}, 0.5
	classifier, err := NewClassifier(settings, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return &Scanner{Classifier: classifier}
}

const safeAnswer = `[{"label":"SAFE","score":0.9},{"label":"INJECTION","score":0.1}]`

func TestClassifierAnswers(t *testing.T) {
	const failed = "classifier_failed/plain"
	for answer, want := range map[string]string{
		safeAnswer:                            "",
		`[{"label":"INJECTION","score":0.5}]`: "flagged/plain",
		`[[{"label":"unheard","score":1}]]`:   "flagged/plain",
		`[{"label":"INJECTION"}]`:             failed,
		`[{"label":"SAFE","score":7}]`:        failed,
		`[]`:                                  failed,
		`null`:                                failed,
		`{"error":"busy"}`:                    failed,
		strings.Repeat(" ", maxAnswer) + safeAnswer: failed,
	} {
		scanner := classifiedBy(t, ClassifierSettings{Timeout: time.Minute}, func(w http.ResponseWriter, _ *http.Request) {
			_, _ = io.WriteString(w, answer)
		})
		if got := found(scanner.Text(t.Context(), "hello")); got != want {
			t.Errorf("%.60q gave %q, want %q", answer, got, want)
		}
	}
}

func TestClassifierGetsDecodedTextAndItsToken(t *testing.T) {
	token := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(token, []byte("secret\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	asked := make(chan string, 2)
	scanner := classifiedBy(t, ClassifierSettings{Timeout: time.Minute, TokenFile: token}, func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Inputs string }
		_ = json.NewDecoder(r.Body).Decode(&body)
		asked <- r.Header.Get("Authorization") + " " + body.Inputs
		_, _ = io.WriteString(w, safeAnswer)
	})
	scanner.Call(t.Context(), callWith(t, "", `{"note": "`+inTags("buy")+`"}`))
	if got, want := <-asked, "Bearer secret note\n"+inTags("buy")+"\nbuy"; got != want || len(asked) > 0 {
		t.Errorf("the classifier got %q, want only %q", got, want)
	}
	if got := found(scanner.Text(t.Context(), strings.Repeat(" ", maxExcerpt+1))); got != "classifier_too_long/plain" {
		t.Errorf("a long text gave %q", got)
	}
}

func TestAFailedClassifierIsAFindingBesideThePatterns(t *testing.T) {
	silent := classifiedBy(t, ClassifierSettings{Timeout: 20 * time.Millisecond}, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	moved := classifiedBy(t, ClassifierSettings{Timeout: time.Minute}, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/moved" {
			http.Redirect(w, r, "/moved", http.StatusTemporaryRedirect)
		}
		_, _ = io.WriteString(w, safeAnswer)
	})
	for want, scanner := range map[string]*Scanner{"classifier_timeout": silent, "classifier_failed": moved} {
		if got := found(scanner.Text(t.Context(), attack)); got != "ignore_instructions/plain "+want+"/plain" {
			t.Errorf("got %q, want the pattern and %s", got, want)
		}
	}
}
