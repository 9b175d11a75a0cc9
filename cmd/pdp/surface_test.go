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

var recordSurface = flag.Bool("record-surface", false, "write the list of promised names, flags and routes anew")

func TestTheRecordedSurfaceIsKept(t *testing.T) {
	// A call's arguments and a caller's claims reach users as a jsontree.Value.
	names, err := surface.GoAPI(os.DirFS(testbed.Path(t, ".")), "internal/jsontree")
	testbed.Check(t, err)
	// An end-to-end test holds this description against the server's own routes.
	openAPI, err := os.ReadFile(testbed.Path(t, "docs/openapi.yaml"))
	testbed.Check(t, err)
	routes, err := surface.Routes(openAPI)
	testbed.Check(t, err)
	items := slices.Concat(slices.DeleteFunc(names, beyondReadingAValue), surface.Commands(newRoot()), routes)

	list := testbed.Path(t, "testdata/compatibility/surface.txt")
	if *recordSurface {
		testbed.Check(t, os.WriteFile(list, []byte(surface.Record(items)), 0o600))
	}
	recorded, err := os.ReadFile(list)
	testbed.Check(t, err)
	if broken := surface.Broken(string(recorded), items); broken != nil {
		t.Errorf("users rely on these, which are gone or changed:\n  %s\nPut them back. If the break is meant, run `make record-surface`.",
			strings.Join(broken, "\n  "))
	}
}

// beyondReadingAValue picks the items of package jsontree that docs/compatibility.md does not promise.
func beyondReadingAValue(item string) bool {
	rest, ok := strings.CutPrefix(item, "go internal/jsontree ")
	method, _, _ := strings.Cut(strings.TrimPrefix(rest, "method (Value) "), "(")
	return ok && !slices.Contains([]string{"Get", "IsSet", "Text", "Raw", "Elements", "Members", "MarshalJSON"}, method)
}
