package extproc

import (
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	filterName     = "envoy.filters.http.ext_proc"
	routeAttribute = "xds.route_metadata"
	namespace      = "seal"
)

// readRoute takes the operator's settings from the route's metadata.
func readRoute(message *extprocv3.ProcessingRequest, request *enforce.Request) *seal.Error {
	text := message.GetAttributes()[filterName].GetFields()[routeAttribute].GetStringValue()
	if !strings.Contains(strings.ToLower(text), namespace) {
		return nil
	}
	metadata, err := parseMetadata(text)
	if err != nil {
		return misconfigured("route metadata that pdp can read")
	}
	var route routes.Route
	for name, settings := range metadata.GetFilterMetadata() {
		for key, value := range settings.GetFields() {
			_, isBool := value.GetKind().(*structpb.Value_BoolValue)
			switch {
			case name != namespace && routes.IsOurKey(key):
				return misconfigured("the route's " + seal.Quote(key) + " under 'seal' in its metadata, not under " + seal.Quote(name))
			case name != namespace:
			case key == "seal_credential" && isBool:
				request.WithCredential = value.GetBoolValue()
			default:
				if refusal := route.Set(key, value.GetStringValue()); refusal != nil {
					return refusal
				}
			}
		}
	}
	route.Apply(&request.Request)
	return nil
}

// parseMetadata reads the text format in which Envoy sends a message as an attribute.
func parseMetadata(text string) (*corev3.Metadata, error) {
	// Newer builds put a marker before the first field.
	start := strings.Index(text, "filter_metadata")
	if start > 0 && !strings.Contains(text[:start], "{") && !strings.HasSuffix(text[:start], "typed_") {
		text = text[start:]
	}
	metadata := &corev3.Metadata{}
	return metadata, prototext.Unmarshal([]byte(withoutTyped(text)), metadata)
}

// withoutTyped cuts off the typed metadata at the end, whose types we may not know.
func withoutTyped(text string) string {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"':
			quoted = !quoted
		case !quoted && strings.HasPrefix(text[i:], "typed_filter_metadata {"):
			return text[:i]
		}
	}
	return text
}
