package extproc

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
)

type pseudoHeaders struct{ method, authority, path, status string }

func readHeaders(list *corev3.HeaderMap) (header http.Header, pseudo pseudoHeaders) {
	header = make(http.Header, len(list.GetHeaders()))
	for _, field := range list.GetHeaders() {
		switch value := cmp.Or(string(field.GetRawValue()), field.GetValue()); field.GetKey() {
		case ":method":
			pseudo.method = value
		case ":authority":
			pseudo.authority = value
		case ":path":
			pseudo.path = value
		case ":status":
			pseudo.status = value
		default:
			if !strings.HasPrefix(field.GetKey(), ":") {
				header.Add(field.GetKey(), value)
			}
		}
	}
	return header, pseudo
}

// difference returns the changes that make one set of headers the other. No name is both set and removed.
func difference(before, after http.Header) *extprocv3.HeaderMutation {
	changes := &extprocv3.HeaderMutation{}
	for name := range before {
		if _, kept := after[name]; !kept {
			changes.RemoveHeaders = append(changes.RemoveHeaders, strings.ToLower(name))
		}
	}
	for name, values := range after {
		if slices.Equal(values, before[name]) {
			continue
		}
		changes.SetHeaders = append(changes.SetHeaders, &corev3.HeaderValueOption{
			Header:       &corev3.HeaderValue{Key: strings.ToLower(name), RawValue: []byte(strings.Join(values, ","))},
			AppendAction: corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD,
		})
	}
	return changes
}

func replaceBody(body []byte) *extprocv3.BodyMutation {
	if len(body) == 0 {
		return &extprocv3.BodyMutation{Mutation: &extprocv3.BodyMutation_ClearBody{ClearBody: true}}
	}
	return &extprocv3.BodyMutation{Mutation: &extprocv3.BodyMutation_Body{Body: body}}
}
