package vpe

import (
	"bytes"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// FuzzSortedLayout compares the sorted layout with another implementation of RFC 8785.
func FuzzSortedLayout(f *testing.F) {
	f.Add(`{"prompt":"é😀\u007f","scope":{"z":{"b":1.0,"a":[1e-5,-0,1e16]},"allowed_domains":["*"]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		root, err := jsontree.Parse(text)
		if err != nil {
			return
		}
		ours := encoder{sorted: true}
		ours.value(root)
		theirs, err := jcs.Transform([]byte(root.Raw()))
		if ours.err == nil && err == nil && !bytes.Equal(ours.out, theirs) {
			t.Fatalf("we sort to %s, and jcs to %s", ours.out, theirs)
		}
	})
}
