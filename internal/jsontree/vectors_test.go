package jsontree_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// sortedForms is one entry of testdata/vectors.json.
type sortedForms struct {
	Input       string `json:"input"`
	ByCodePoint string `json:"sorted_by_code_point"`
	ByUTF16     string `json:"sorted_by_utf16_unit"`
}

// sortWithOtherLibraries takes the expected forms from encoding/json and from an implementation of RFC 8785.
// Both respell numbers, so the inputs hold only numbers that they leave alone.
func sortWithOtherLibraries(t *testing.T) (all []sortedForms) {
	t.Helper()
	for _, input := range []string{
		`[ ]`,
		`{ "b": [ {"z": null, "y": [true, false]} ], "a": {}, "": "" }`,
		`{"2": 0, "10": 0, "a": 0, "B": 0, "ab": 0, "a b": 0}`,
		`{"Gr\u00fc\u00dfe": "Grüße", "Gruß": "u\u0308", "Gz": "\u20ac"}`,
		`{"\ud83d\ude00": 1, "\uff5e": 2, "\ud7ff": 3, "\ue000": 4, "𐀀": 5}`,
		`["\u003c\u0026\u003e\/", "\u0022\u005C", "\u0000\u0008\u0009\u000A\u000C\u000D\u001F\u007f"]`,
		`{"\n": 1, "\"": 2, "\\": 3, "!": 4}`,
		`[0, -1, 0.5, 1e+21, 1e-7, 9007199254740992]`,
	} {
		var value any
		if err := json.Unmarshal([]byte(input), &value); err != nil {
			t.Fatal(err)
		}
		var byCodePoint strings.Builder
		encoder := json.NewEncoder(&byCodePoint)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(value); err != nil {
			t.Fatal(err)
		}
		byUTF16, err := jcs.Transform([]byte(input))
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, sortedForms{Input: input, ByCodePoint: strings.TrimSpace(byCodePoint.String()), ByUTF16: string(byUTF16)})
	}
	return all
}

func TestOwnVectors(t *testing.T) {
	text := vectors.Own(t, "testdata/vectors.json", func() any { return sortWithOtherLibraries(t) })
	var all []sortedForms
	if err := json.Unmarshal(text, &all); err != nil || len(all) == 0 {
		t.Fatalf("%d vectors, %v", len(all), err)
	}
	for _, v := range all {
		value, err := jsontree.Parse(v.Input)
		if err != nil {
			t.Fatalf("%s: %v", v.Input, err)
		}
		for style, want := range map[jsontree.Style]string{{}: v.ByCodePoint, {UTF16Order: true}: v.ByUTF16} {
			if got := string(value.AppendSorted(nil, style)); got != want {
				t.Errorf("%+v: got %s, want %s", style, got, want)
			}
		}
	}
}
