package resource

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

const (
	maxHost = 253
	// maxWrittenHost keeps long text away from Punycode, whose cost is quadratic.
	maxWrittenHost = 4 * maxHost
)

var (
	errScheme   = errors.New("it does not start with http:// or https://")
	errSpace    = errors.New("it holds white space or a control character")
	errUserInfo = errors.New("it holds user information before an '@'")
	errPort     = errors.New("its port is not a number from 1 to 65535")
	errHost     = errors.New("its host is not a valid name or IP address")
	errOddIP    = errors.New("its host ends in a number but is not a plain IP address such as 192.0.2.7")
)

// hostProfile maps names as browsers do, which allow '_' and hyphens anywhere.
var hostProfile = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false))

func hasScheme(text, scheme string) bool {
	return len(text) > len(scheme) && text[len(scheme)] == ':' && strings.EqualFold(text[:len(scheme)], scheme)
}

func isSpaceOrControl(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }

func readURL(text string) (Endpoint, error) {
	defaultPort := 443
	if hasScheme(text, "http") {
		defaultPort = 80
	} else if !hasScheme(text, "https") {
		return Endpoint{}, errScheme
	}
	_, rest, _ := strings.Cut(text, ":")
	authority, ok := strings.CutPrefix(rest, "//")
	switch {
	case !ok:
		return Endpoint{}, errScheme
	case strings.Contains(text, `\`):
		return Endpoint{}, errBackslash
	case strings.ContainsFunc(text, isSpaceOrControl):
		return Endpoint{}, errSpace
	}
	if end := strings.IndexAny(authority, "/?#"); end >= 0 {
		authority = authority[:end]
	}
	if strings.Contains(authority, "@") {
		return Endpoint{}, errUserInfo
	}
	return readAuthority(authority, defaultPort)
}

func readBareHost(text string) (Endpoint, error) {
	if strings.Contains(text, "/") {
		return Endpoint{}, errors.New("this argument takes a bare host, with no scheme or path")
	}
	if strings.Count(text, ":") > 1 && !strings.HasPrefix(text, "[") {
		text = "[" + text + "]"
	}
	return readAuthority(text, 0)
}

func readAuthority(authority string, port int) (Endpoint, error) {
	name := authority
	if colon := strings.LastIndexByte(authority, ':'); colon > strings.LastIndexByte(authority, ']') {
		number, err := strconv.ParseUint(authority[colon+1:], 10, 16)
		if err != nil || number == 0 {
			return Endpoint{}, errPort
		}
		name, port = authority[:colon], int(number)
	}
	host, err := cleanHost(name)
	return Endpoint{Host: host, Port: port}, err
}

func cleanHost(name string) (string, error) {
	// The IDNA library would encode a stray byte as U+FFFD, which it refuses when that is written out.
	if len(name) > maxWrittenHost || !utf8.ValidString(name) {
		return "", errHost
	}
	if strings.HasPrefix(name, "[") && strings.HasSuffix(name, "]") {
		address, err := netip.ParseAddr(name[1 : len(name)-1])
		if err != nil || !address.Is6() || address.Zone() != "" {
			return "", errHost
		}
		return address.Unmap().String(), nil
	}
	host, err := hostProfile.ToASCII(name)
	host = strings.TrimSuffix(host, ".")
	if err != nil || len(host) > maxHost || strings.ContainsFunc(host, notInHost) || hasEmptyLabel(host) {
		return "", errHost
	}
	// Resolvers read 0x7f.1 and 2130706433 as addresses, which no entry would recognise.
	if isNumber(host[strings.LastIndexByte(host, '.')+1:]) {
		if _, err := netip.ParseAddr(host); err != nil {
			return "", errOddIP
		}
	}
	return host, nil
}

func notInHost(r rune) bool {
	return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '-' && r != '_' && r != '.'
}

func hasEmptyLabel(host string) bool {
	return host == "" || host[0] == '.' || host[len(host)-1] == '.' || strings.Contains(host, "..")
}

func isNumber(label string) bool {
	if hex, ok := strings.CutPrefix(label, "0x"); ok {
		return strings.TrimLeft(hex, "0123456789abcdef") == ""
	}
	return strings.TrimLeft(label, "0123456789") == ""
}
