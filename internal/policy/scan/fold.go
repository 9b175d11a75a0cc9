package scan

import (
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// lookalikes maps Cyrillic, Greek and small capitals to the Latin letters that they pass for.
var lookalikes = sync.OnceValue(func() map[rune]rune {
	table := map[rune]rune{}
	for from, to := range map[string]string{
		"авекмнорстухіјѕԁһԛԝӏ": "abekmhopctyxijsdhqwl",
		"αβεικνορτυχ":          "abeikvoptux",
		"ΗΜΝΥΖ":                "hmnyz",
		"ᴀʙᴄᴅᴇꜰɢʜɪᴊᴋʟᴍɴᴏᴘʀꜱᴛᴜᴠᴡʏᴢ": "abcdefghijklmnoprstuvwyz",
		"ıɡɑøłđ": "igaold",
		"’‘ʼ。":   "'''.",
	} {
		for i, r := range []rune(from) {
			table[r] = rune(to[i])
		}
	}
	return table
})

// fold appends text in the one spelling that patterns are matched in: lower case, without accents,
// compatibility forms, look-alikes or invisible characters. It stops once out is longer than limit.
func fold(out []byte, text string, limit int) (folded []byte, whole bool) {
	for at := 0; at < len(text); {
		if len(out) > limit {
			return out, false
		}
		r, width := rune(text[at]), 1
		switch {
		case r >= utf8.RuneSelf:
			r, width = utf8.DecodeRuneInString(text[at:])
			if parts := norm.NFKD.PropertiesString(text[at : at+width]).Decomposition(); parts == nil {
				out = foldRune(out, r)
			} else {
				for _, part := range string(parts) {
					out = foldRune(out, part)
				}
			}
		case r == '\\' && at+1 < len(text) && (text[at+1] == 'n' || text[at+1] == 't' || text[at+1] == 'r'):
			// In JSON within a string, the letter would join the next word.
			out, width = append(out, '\n'), 2
		case 'A' <= r && r <= 'Z':
			out = append(out, text[at]+'a'-'A')
		default:
			out = append(out, text[at])
		}
		at += width
	}
	return out, true
}

func foldRune(out []byte, r rune) []byte {
	if unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point) {
		return out
	}
	table, lower := lookalikes(), unicode.ToLower(r)
	switch {
	case table[r] != 0:
		lower = table[r]
	case table[lower] != 0:
		lower = table[lower]
	case 0x1F150 <= r && r <= 0x1F189 && (r-0x1F150)%32 < 26: // White letters on black circles and squares.
		lower = 'a' + (r-0x1F150)%32
	}
	return utf8.AppendRune(out, lower)
}
