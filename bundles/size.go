package bundles

// A parsed value takes up to several hundred bytes, however short its text, so the size of a file
// alone would let a small archive use up the server's memory. These bounds apply before parsing.
const (
	// maxValues bounds each YAML or JSON file, whose tree is dropped once it has been read, and the
	// data files together, which are kept.
	maxValues = 2_000_000
	// maxRegoSize bounds the Rego files together.
	maxRegoSize = 2 << 20
)

// parsedSize is what the files of a set will cost once they are parsed.
type parsedSize struct{ rego, dataValues int }

// fits counts a file in, and abandons the set if that makes it too costly to parse.
func (s *fileSet) fits(name string, raw []byte) bool {
	switch role := roleOf(name); role {
	case regoFile:
		s.parsed.rego += len(raw)
		if s.parsed.rego > maxRegoSize {
			s.abandon(name, "the bundle has more than %d MiB of Rego; move long lists to a data file", maxRegoSize>>20)
			return false
		}
	case dataFile:
		s.parsed.dataValues += countValues(raw)
		if s.parsed.dataValues > maxValues {
			s.abandon(name, "the data files hold more than %d values", maxValues)
			return false
		}
	default:
		if countValues(raw) > maxValues {
			s.abandon(name, "the file holds more than %d values; split it", maxValues)
			return false
		}
	}
	return true
}

// countValues counts the marks that bring in a key or a value in YAML and JSON, even inside text.
func countValues(raw []byte) (count int) {
	var previous byte
	for _, c := range raw {
		switch {
		case c == ',', c == ':', c == '[', c == '{', c == '?':
			count++
		case previous == '-' && (c <= ' ' || c > '~'): // YAML has line ends beyond ASCII too.
			count++
		}
		previous = c
	}
	return count
}
