package evidence

import (
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func TestNumbersKeepTheirValue(t *testing.T) {
	for spelt, want := range map[string]string{
		`[1.0,-0,0.10,1E2,1e21,0.0000001,-5.50,0e9]`: `[1,0,0.1,100,1e+21,1e-7,-5.5,0]`,
		`{"b":"1.0\\","a":"\"1.0", "1.0":2.0}`:       `{"1.0":2,"a":"\"1.0","b":"1.0\\"}`,
		`9007199254740992.0`:                         `9007199254740992`,
		`9007199254740993`:                           `9007199254740993`,
		`1180591620717411303424`:                     `1180591620717411303424`,
		`[1e999,1e-999,0.10000000000000001]`:         `[1e999,1e-999,0.10000000000000001]`,
	} {
		value, err := jsontree.Parse(spelt)
		if got := string(appendCanonical(nil, value)); err != nil || got != want {
			t.Errorf("%s became %s (%v), want %s", spelt, got, err, want)
		}
	}
}

// Where the library's form changes no number, ours is the library's; and ours never means anything else.
func FuzzCanonicalArguments(f *testing.F) {
	f.Add(`{"é":[1.50,true,null,"\u20ac\n\\"],"\ud83d\ude00":-1e-7,"\ufb33":{}}`)
	f.Add(`[9007199254740993]`)
	f.Fuzz(func(t *testing.T, text string) {
		value, err := jsontree.Parse("[" + text + "]")
		if err != nil {
			return
		}
		theirs, err := jcs.Transform([]byte(value.Raw()))
		if err != nil {
			return
		}
		ours := appendCanonical(nil, value)
		if again, err := jcs.Transform(ours); err != nil || string(again) != string(theirs) {
			t.Fatalf("%s is not the value %s: %v", ours, theirs, err)
		}
		if value, _ = jsontree.Parse(string(theirs)); string(appendCanonical(nil, value)) != string(theirs) {
			t.Fatalf("the canonical %s was changed", theirs)
		}
	})
}
