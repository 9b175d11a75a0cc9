package agent

import (
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"
)

// maxDecodings is more than any of Gemini CLI's tools applies to one path.
const maxDecodings = 4

// geminiReadings returns each file that Gemini CLI may open for a path. After the hook has seen the path, it drops
// NUL bytes, may drop a leading "@", and decodes escapes such as %2e. So "@.%65nv" can be ".env".
func geminiReadings(path string) []string {
	path = strings.ReplaceAll(path, "\x00", "")
	readings := withDecodings(path)
	if rest, found := strings.CutPrefix(path, "@"); found {
		readings = append(readings, withDecodings(strings.TrimLeft(rest, `/\`))...)
	}
	return slices.DeleteFunc(readings, func(reading string) bool { return reading == "" })
}

func withDecodings(path string) []string {
	readings := []string{path}
	for range maxDecodings {
		decoded, err := url.PathUnescape(path)
		if err != nil || decoded == path || !utf8.ValidString(decoded) {
			break
		}
		if !strings.HasPrefix(path, "/") {
			decoded = strings.TrimLeft(decoded, "/") // A relative path has its folder before it by then.
		}
		path = decoded
		readings = append(readings, path)
	}
	return readings
}
