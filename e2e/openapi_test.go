package e2e_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

type apiOperation struct {
	Tags []string
	// Security is nil where the default, an operator's token, holds.
	Security  *[]object
	Responses object
}

// aheadOfTheRouter are served before the router is asked, so only a request shows that they exist.
var aheadOfTheRouter = []string{"/v1/ext_authz/{path}", "/v1/invoke", "/v1/invoke/{path}", "/v1/seal/invoke"}

func TestOpenAPIMatchesTheRoutes(t *testing.T) {
	t.Parallel()
	var description struct {
		Paths map[string]map[string]apiOperation
	}
	testbed.Check(t, yaml.Unmarshal(readShipped(t, "docs/reference/openapi.yaml"), &description))
	// A route that exists only under a flag needs that flag here.
	pdp := startPDP(t, "--log-level", "debug", "--log-format", "json", "--formats", "seal,sigilum",
		"--upstream", "http://"+testbed.StartToolServer(t).Address)

	routed := map[string]bool{}
	for _, route := range logLinesSaying(t, pdp.Process, "route") {
		listener, method := route["listener"], strings.ToLower(route["method"])
		path := regexp.MustCompile(`:(\w+)`).ReplaceAllString(route["path"], "{$1}")
		// HEAD mirrors GET, and OPTIONS is routed only to be refused.
		if method == "head" || method == "options" {
			continue
		}
		routed[listener+" "+method+" "+path] = true
		if !slices.Equal(description.Paths[path][method].Tags, []string{listener}) {
			t.Errorf("add this under `paths:` in docs/reference/openapi.yaml, and fill in the dots:\n%s", operationToAdd(listener, method, path))
		}
	}
	for path, operations := range description.Paths {
		for method, operation := range operations {
			listener := strings.Join(operation.Tags, ",")
			if !routed[listener+" "+method+" "+path] && !slices.Contains(aheadOfTheRouter, path) {
				t.Errorf("remove %s %s from docs/reference/openapi.yaml: the %s listener has no such route", method, path, listener)
				continue
			}
			wantAsDescribed(t, pdp, strings.ToUpper(method), path, operation)
		}
	}
	for _, path := range aheadOfTheRouter {
		if description.Paths[path] == nil {
			t.Errorf("add %s to docs/reference/openapi.yaml", path)
		}
	}
}

func operationToAdd(listener, method, path string) string {
	text := fmt.Sprintf("  %s:\n    %s:\n      tags: [%s]\n      summary: ...\n", path, method, listener)
	if listener == "http" {
		text += "      security: []\n"
	}
	if names := regexp.MustCompile(`\{(\w+)\}`).FindAllStringSubmatch(path, -1); names != nil {
		text += "      parameters:\n"
		for _, name := range names {
			text += "        - {name: " + name[1] + ", in: path, required: true, schema: {type: string}}\n"
		}
	}
	return text + `      responses: {"200": {description: ...}, default: {$ref: "#/components/responses/Error"}}`
}

// wantAsDescribed sends an empty request, without a token and then with one.
func wantAsDescribed(t *testing.T, pdp *testbed.PDP, method, path string, operation apiOperation) {
	t.Helper()
	request := testbed.Request{Method: method, Target: strings.NewReplacer("{", "", "}", "").Replace(path)}
	address := pdp.HTTP
	if operation.Tags[0] == "admin" {
		address = pdp.Admin
	}
	reply := testbed.Send(t, address, request)
	if guarded := reply.Header.Get("WWW-Authenticate") != ""; guarded != (operation.Security == nil) {
		t.Errorf("%s %s answers %v without a token; in docs/reference/openapi.yaml, `security: []` is for open routes only", method, path, reply)
	} else if guarded {
		reply = pdp.Operate(t, method, request.Target, nil)
	}
	var refusal struct{ Error any }
	if json.Unmarshal(reply.Body, &refusal) == nil && refusal.Error == http.StatusText(reply.Status) && reply.Status >= http.StatusNotFound {
		t.Errorf("remove %s %s from docs/reference/openapi.yaml: it answers %v", method, path, reply)
	}
	status := strconv.Itoa(reply.Status)
	if r := operation.Responses; r[status] == nil && r[status[:1]+"XX"] == nil && (r["default"] == nil || status[0] == '2') {
		t.Errorf("add the response %q to %s %s in docs/reference/openapi.yaml: it answers %v", status, method, path, reply)
	}
}
