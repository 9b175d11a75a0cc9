package grpcapi

import (
	"cmp"
	"net/http"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Field numbers of envoy.service.auth.v3.CheckRequest and the messages inside it.
const (
	fieldAttributes = 1 // CheckRequest

	fieldRequest           = 4 // AttributeContext
	fieldContextExtensions = 10

	fieldHTTP = 2 // AttributeContext.Request

	fieldMethod    = 2 // AttributeContext.HttpRequest
	fieldHeaders   = 3
	fieldPath      = 4
	fieldHost      = 5
	fieldBody      = 11
	fieldRawBody   = 12
	fieldHeaderMap = 13

	fieldHeaderList = 1 // HeaderMap

	fieldKey      = 1 // HeaderValue, and any map's entry
	fieldValue    = 2
	fieldRawValue = 3
)

// maxExtensions bounds the keys that are compared with ours.
const maxExtensions = 256

var errExtensions = seal.Errorf(seal.ExecutionFailed, "proxy_misconfigured",
	"the proxy's route has more than %d context extensions", maxExtensions)

// checkRequest is the part of a CheckRequest that a decision uses. It is read from the wire by hand:
// the generated decoder builds much that we ignore, and fails the whole RPC on one byte of invalid
// UTF-8 in a header, which a proxy set to fail open would take for an allow.
type checkRequest struct {
	headers       extauthz.Headers
	body, rawBody []byte
	route         routes.Route
	// misrouted is set by a context extension that is meant for us and cannot be used.
	misrouted  *seal.Error
	extensions int
	malformed  bool
	// http is the HttpRequest, kept for a format that needs all of it.
	http []byte
}

func readCheckRequest(wire []byte) *checkRequest {
	r := &checkRequest{}
	r.fields(wire, func(number protowire.Number, attributes []byte) {
		if number == fieldAttributes {
			r.fields(attributes, r.readAttribute)
		}
	})
	return r
}

// envelope is in raw_body under pack_as_bytes, and otherwise in body.
func (r *checkRequest) envelope() []byte {
	if len(r.rawBody) > 0 {
		return r.rawBody
	}
	return r.body
}

func (r *checkRequest) readAttribute(number protowire.Number, value []byte) {
	switch number {
	case fieldRequest:
		r.fields(value, func(number protowire.Number, http []byte) {
			if number == fieldHTTP {
				r.http = http
				r.fields(http, r.readHTTP)
			}
		})
	case fieldContextExtensions:
		r.extensions++
		key, text := r.pair(value, false)
		if r.extensions > maxExtensions {
			r.misrouted = errExtensions
		} else if routes.IsOurKey(string(key)) {
			r.misrouted = cmp.Or(r.misrouted, r.route.Set(string(key), string(text)))
		}
	}
}

func (r *checkRequest) readHTTP(number protowire.Number, value []byte) {
	switch number {
	case fieldBody:
		r.body = value
	case fieldRawBody:
		r.rawBody = value
	default:
		r.readHeaders(number, value, r.addHeader)
	}
}

// httpRequest returns the request line and every header.
func (r *checkRequest) httpRequest() *http.Request {
	request := &http.Request{Header: http.Header{}}
	r.fields(r.http, func(number protowire.Number, value []byte) {
		switch number {
		case fieldMethod:
			request.Method = string(value)
		case fieldPath:
			request.RequestURI = string(value)
		case fieldHost:
			request.Host = string(value)
		default:
			r.readHeaders(number, value, func(key, value []byte) { request.Header.Add(string(key), string(value)) })
		}
	})
	return request
}

// readHeaders reads either form: a map, or under encode_raw_headers a list.
func (r *checkRequest) readHeaders(number protowire.Number, value []byte, add func(key, value []byte)) {
	switch number {
	case fieldHeaders:
		add(r.pair(value, false))
	case fieldHeaderMap:
		r.fields(value, func(number protowire.Number, header []byte) {
			if number == fieldHeaderList {
				add(r.pair(header, true))
			}
		})
	}
}

func (r *checkRequest) addHeader(key, value []byte) {
	// Most headers start with another letter, and need no copy.
	if len(key) == 0 || key[0]|0x20 != 'x' && key[0]|0x20 != 'c' {
		return
	}
	if name := strings.ToLower(string(key)); extauthz.Wants(name) {
		r.headers.Add(name, string(value))
	}
}

func (r *checkRequest) pair(wire []byte, mayBeRaw bool) (key, value []byte) {
	var raw []byte
	r.fields(wire, func(number protowire.Number, content []byte) {
		switch number {
		case fieldKey:
			key = content
		case fieldValue:
			value = content
		case fieldRawValue:
			raw = content
		}
	})
	if mayBeRaw && len(raw) > 0 {
		return key, raw
	}
	return key, value
}

// fields visits each length-delimited field of a message.
func (r *checkRequest) fields(wire []byte, visit func(protowire.Number, []byte)) {
	for len(wire) > 0 {
		number, kind, tagLength := protowire.ConsumeTag(wire)
		length := tagLength
		if tagLength >= 0 {
			length = protowire.ConsumeFieldValue(number, kind, wire[tagLength:])
		}
		if length < 0 {
			r.malformed = true
			return
		}
		if kind == protowire.BytesType {
			content, _ := protowire.ConsumeBytes(wire[tagLength:])
			visit(number, content)
		}
		wire = wire[tagLength+length:]
	}
}
