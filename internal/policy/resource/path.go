package resource

import (
	"errors"
	"net/url"
	"path"
	"strings"
	"unicode/utf8"
)

var (
	errEmpty       = errors.New("it is empty")
	errParent      = errors.New("it has a '..' segment, whose target a symbolic link makes unknowable; send the full path")
	errNUL         = errors.New("it holds a NUL")
	errBackslash   = errors.New("it holds a backslash")
	errHome        = errors.New("it starts with '~'; send the full path")
	errEscaped     = errors.New("it holds %2e, %2f or %5c, which a tool may decode")
	errRelative    = errors.New("it is relative; send an absolute path, or set path_base for this tool in tools.yaml")
	errPathIsURL   = errors.New("it is a URL; if this argument holds URLs, say so in tools.yaml")
	errFileURLForm = errors.New("a file: URL must be file:///path, with no host, query, fragment or white space")
)

func (s *search) addPath(written string) error {
	s.WrittenPaths = append(s.WrittenPaths, written)
	clean, err := cleanPath(written, s.keys.pathBase)
	if err == nil {
		s.Paths = append(s.Paths, clean)
	}
	return err
}

func cleanPath(text, base string) (string, error) {
	switch {
	case text == "":
		return "", errEmpty
	case strings.Contains(text, "\x00"):
		return "", errNUL
	case strings.Contains(text, `\`):
		return "", errBackslash
	case hasSeparatorEscape(text):
		return "", errEscaped
	case text[0] == '~':
		return "", errHome
	case text == "..", strings.HasPrefix(text, "../"), strings.HasSuffix(text, "/.."), strings.Contains(text, "/../"):
		return "", errParent
	case text[0] == '/':
		return path.Clean(text), nil
	case strings.Contains(text, "://"):
		return "", errPathIsURL
	case base == "":
		return "", errRelative
	}
	return path.Join(base, text), nil
}

func hasSeparatorEscape(text string) bool {
	if !strings.Contains(text, "%") {
		return false
	}
	text = strings.ToLower(text)
	return strings.Contains(text, "%2e") || strings.Contains(text, "%2f") || strings.Contains(text, "%5c")
}

func (s *search) addFileURL(text string) error {
	decoded, err := fileURLPath(text)
	if err != nil {
		s.WrittenPaths = append(s.WrittenPaths, decoded)
		return err
	}
	return s.addPath(decoded)
}

// fileURLPath returns, even with an error, its best reading of the path, for the deny list to look at.
func fileURLPath(text string) (string, error) {
	written := text[len("file:"):]
	if rest, ok := strings.CutPrefix(written, "//"); ok {
		written = strings.TrimPrefix(rest, "localhost")
	}
	if hasSeparatorEscape(written) {
		return written, errEscaped
	}
	decoded, err := url.PathUnescape(written)
	if err != nil || !utf8.ValidString(decoded) {
		return written, errors.New("its percent escapes are not valid UTF-8")
	}
	// Parsers disagree on whether file:////a names the host a.
	absolute := strings.HasPrefix(written, "/") && !strings.HasPrefix(written, "//")
	if !absolute || strings.ContainsAny(written, "?#") || strings.ContainsFunc(written, isSpaceOrControl) {
		return decoded, errFileURLForm
	}
	return decoded, nil
}
