package verifier

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/seal"
)

// origin is a scheme and host that agents may sign for, in lower case and without a default port.
type origin struct{ scheme, host string }

func defaultPort(scheme string) string {
	if scheme == "https" {
		return ":443"
	}
	return ":80"
}

func parseOrigin(text string) (origin, error) {
	parsed, err := outbound.ParseURL(text)
	if err != nil {
		return origin{}, err
	}
	if !strings.EqualFold(strings.TrimSuffix(text, "/"), parsed.Scheme+"://"+parsed.Host) || strings.Contains(text, "*") {
		return origin{}, fmt.Errorf("%s must be a scheme and one host, such as https://tools.example", seal.Quote(text))
	}
	return origin{parsed.Scheme, strings.TrimSuffix(strings.ToLower(parsed.Host), defaultPort(parsed.Scheme))}, nil
}

type origins []origin

// targets rebuilds the URL that a request was signed for. The scheme comes from the settings and never from a
// header, and a host that is not listed is refused: the request may have been signed for another server.
// Clients drop a default port, lower the host's case and add a first slash after signing, so those
// spellings of the URL are returned too. The path and the query are never touched.
func (list origins) targets(host, requestURI string) (targets []string, err error) {
	paths := []string{requestURI}
	if requestURI == "/" || strings.HasPrefix(requestURI, "/?") {
		paths = append(paths, requestURI[1:])
	}
	for _, o := range list {
		port := defaultPort(o.scheme)
		if strings.TrimSuffix(strings.ToLower(host), port) != o.host {
			continue
		}
		hosts := []string{host, o.host}
		if !strings.Contains(o.host[strings.LastIndexByte(o.host, ']')+1:], ":") {
			hosts = append(hosts, o.host+port)
		}
		for _, spelling := range hosts {
			for _, path := range paths {
				if target := o.scheme + "://" + spelling + path; !slices.Contains(targets, target) {
					targets = append(targets, target)
				}
			}
		}
	}
	switch {
	case targets == nil:
		return nil, sigilum.Refuse("SIG_VERIFICATION_FAILED",
			"this server takes no requests for the host %s; its %s lists those that it does", seal.Quote(host), originSetting())
	case !strings.HasPrefix(requestURI, "/"), strings.ContainsAny(requestURI, "#\n"):
		return nil, sigilum.Malformed("ambiguous_path",
			"the request's target %s must be a path, with no fragment", seal.Quote(requestURI))
	}
	return targets, nil
}

// segmentsOf splits and decodes a path. It refuses one that a server could shorten into another.
func segmentsOf(path string) ([]string, error) {
	path = strings.TrimPrefix(path, "/")
	if path == "" {
		return nil, nil
	}
	segments := strings.Split(strings.TrimSuffix(path, "/"), "/")
	for i, written := range segments {
		decoded, err := url.PathUnescape(written)
		climbs := slices.ContainsFunc(strings.Split(decoded, "/"), func(part string) bool { return part == "." || part == ".." })
		if err != nil || written == "" || climbs || strings.ContainsAny(decoded, `\;`) {
			return nil, sigilum.Malformed("ambiguous_path",
				"the path %s could reach another tool than it seems to; send it with no dot segment, doubled slash, backslash or semicolon",
				seal.Quote("/"+path))
		}
		segments[i] = decoded
	}
	return segments, nil
}

func originSetting() string { return setting.Name("--sigilum-origin", "Config.Sigilum.Origins") }
