package e2e_test

import (
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// scrapeSamples returns the metrics by series, as in `name{label="value"}`.
func scrapeSamples(t *testing.T, pdp *testbed.PDP) map[string]float64 {
	t.Helper()
	samples := map[string]float64{}
	for line := range strings.Lines(string(testbed.Send(t, pdp.Admin, testbed.Request{Method: http.MethodGet, Target: "/metrics"}).Body)) {
		if at := strings.LastIndexByte(line, ' '); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[at:]), 64)
			testbed.Check(t, err)
			samples[line[:at]] = value
		}
	}
	return samples
}

func readShipped(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(testbed.Path(t, name))
	testbed.Check(t, err)
	return text
}

type promRules struct {
	Groups []struct {
		Rules []struct{ Alert, Expr string }
	}
}

// shippedQueries returns the PromQL of every alert, and of every panel with its variables filled in.
func shippedQueries(t *testing.T) (queries []string) {
	t.Helper()
	var alerts promRules
	testbed.Check(t, yaml.Unmarshal(readShipped(t, "deploy/monitoring/alerts.yaml"), &alerts))
	for _, rule := range alerts.Groups[0].Rules {
		queries = append(queries, rule.Expr)
	}
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	testbed.Check(t, json.Unmarshal(readShipped(t, "deploy/monitoring/dashboard.json"), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$__rate_interval", "5m", "$job", "pdp").Replace(target.Expr))
		}
	}
	return queries
}

func TestAlertsAndDashboardUseRealMetrics(t *testing.T) {
	t.Parallel()
	collector := httptest.NewServer(&otlpCollector{})
	t.Cleanup(collector.Close)
	own := testbed.NewAuthority(t).Issue(t, "pdp")
	pdp := startPDP(t, "--tls-cert", own.CertFile, "--tls-key", own.KeyFile, "--plaintext", "http,admin", "--otlp-audit", collector.URL)
	agent := pdp.NewAgent(t, "worker")
	call, failing := agent.Call(t, "echo", nil), agent.Call(t, "calc.share", object{"total": 1, "people": 0})
	agent.Key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for _, body := range [][]byte{call, call, failing, agent.Call(t, "echo", nil)} {
		pdp.Decide(t, body)
	}
	samples := scrapeSamples(t, pdp)
	for _, reason := range []string{"replay", "bad_signature", "evaluation_error"} {
		if got := samples[`pdp_denials_total{reason="`+reason+`"}`]; got != 1 {
			t.Errorf("%v denials are counted for %s, want 1", got, reason)
		}
	}

	exposed := func(name, label string) bool {
		for series := range samples {
			if base, labels, _ := strings.Cut(series, "{"); base == name && strings.Contains(labels, label) {
				return true
			}
		}
		return false
	}
	selector, matcher := regexp.MustCompile(`\b((?:pdp|process|go)_\w+)(\{[^}]*\})?`), regexp.MustCompile(`(\w+)=~?"([^"]*)"`)
	for _, query := range shippedQueries(t) {
		selectors := selector.FindAllStringSubmatch(query, -1)
		if len(selectors) == 0 {
			t.Errorf("%s uses no metric of ours", query)
		}
		for _, found := range selectors {
			if !exposed(found[1], "") {
				t.Errorf("%s: the server has no metric %s", query, found[1])
			}
			for _, match := range matcher.FindAllStringSubmatch(found[2], -1) {
				for value := range strings.SplitSeq(match[2], "|") {
					if label := fmt.Sprintf("%s=%q", match[1], value); match[1] != "job" && !exposed(found[1], label) {
						t.Errorf("%s: no series of %s has %s", query, found[1], label)
					}
				}
			}
		}
	}
}

func TestPrometheusAcceptsAlertsAndDashboard(t *testing.T) {
	t.Parallel()
	promtool := testbed.Part(t, "promtool")
	var rules []object
	for _, query := range shippedQueries(t) {
		rules = append(rules, object{"record": "query", "expr": query})
	}
	text, err := yaml.Marshal(object{"groups": []object{{"name": "all", "rules": rules}}})
	testbed.Check(t, err)
	file := filepath.Join(t.TempDir(), "queries.yaml")
	testbed.Check(t, os.WriteFile(file, text, 0o600))
	for _, args := range [][]string{
		{"check", "rules", "--lint=none", file},
		{"test", "rules", testbed.Path(t, "deploy/monitoring/alerts_test.yaml")},
	} {
		if output, err := testbed.Command(promtool, args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %q: %v\n%s", args, err, output)
		}
	}
}
