package main

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/surface"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var recordSurface = flag.Bool("record-surface", false, "add the new names, flags and routes to the list of promises")

func TestTheRecordedSurfaceIsKept(t *testing.T) {
	// A call's arguments and a caller's claims reach users as a jsontree.Value.
	names, err := surface.GoAPI(os.DirFS(testbed.Path(t, ".")), "internal/jsontree")
	testbed.Check(t, err)
	// An end-to-end test holds this description against the server's own routes.
	openAPI, err := os.ReadFile(testbed.Path(t, "docs/reference/openapi.yaml"))
	testbed.Check(t, err)
	routes, err := surface.Routes(openAPI)
	testbed.Check(t, err)
	items := slices.Concat(slices.DeleteFunc(names, beyondReadingAValue), surface.Commands(newRoot()), routes)

	list := testbed.Path(t, "testdata/compatibility/surface.txt")
	recorded, err := os.ReadFile(list)
	testbed.Check(t, err)
	if *recordSurface {
		testbed.Check(t, os.WriteFile(list, []byte(surface.Record(string(recorded), items)), 0o600))
	}
	if broken := surface.Broken(string(recorded), items); len(broken) > 0 {
		t.Errorf("users rely on these, which are gone or changed, so put them back:\n  %s", strings.Join(broken, "\n  "))
	}
}

// beyondReadingAValue picks the items of package jsontree that docs/reference/support.md does not promise.
func beyondReadingAValue(item string) bool {
	rest, ok := strings.CutPrefix(item, "go internal/jsontree ")
	method, _, _ := strings.Cut(strings.TrimPrefix(rest, "method (Value) "), "(")
	return ok && !slices.Contains([]string{"Get", "IsSet", "Text", "Raw", "Elements", "Members", "MarshalJSON"}, method)
}
