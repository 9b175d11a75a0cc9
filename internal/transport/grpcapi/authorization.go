package grpcapi

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	"golang.org/x/time/rate"
	statuspb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const transportName = "ext_authz_grpc"

// Decider is the decision path.
type Decider interface {
	Decide(context.Context, pdp.Request) pdp.Decision
}

// authorization serves envoy.service.auth.v3.Authorization.
type authorization struct {
	point Decider
	log   *slog.Logger
	// textWarning keeps a proxy that sends bodies as text from flooding the log.
	textWarning *rate.Sometimes
}

func newAuthorization(point Decider, log *slog.Logger) authorization {
	return authorization{point: point, log: log, textWarning: &rate.Sometimes{Interval: time.Hour}}
}

func (a authorization) register(server grpc.ServiceRegistrar) {
	service := authv3.Authorization_ServiceDesc
	service.Methods = []grpc.MethodDesc{{MethodName: "Check", Handler: a.handle}}
	server.RegisterService(&service, nil)
}

//nolint:revive // gRPC fixes the order of the parameters.
func (a authorization) handle(_ any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
	var wire []byte
	err := decode(&wire)
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		// A stream that was evicted for lack of memory has a cancelled context, though its sender still waits.
		decision := a.point.Decide(context.WithoutCancel(ctx), pdp.Request{Transport: transportName, Refusal: refusal})
		return denied(&decision), nil
	}
	if err != nil {
		return nil, err
	}
	return a.check(ctx, wire), nil
}

// check answers with a verdict whatever happens: Envoy may be set to let a request through on an RPC error.
func (a authorization) check(ctx context.Context, wire []byte) (response *authv3.CheckResponse) {
	defer func() {
		if recover() != nil {
			response = denied(&pdp.Decision{Code: seal.ExecutionFailed, Reason: "internal_error", Message: "the decision point failed on this call"})
		}
	}()
	checked := readCheckRequest(wire)
	request := checked.headers.Request(transportName, checked.envelope())
	checked.route.Apply(&request)
	switch {
	case checked.malformed:
		request.Refusal = seal.Errorf(seal.MalformedEnvelope, "unreadable_body", "the proxy's CheckRequest is not valid Protocol Buffers")
	case len(wire)-len(checked.body)-len(checked.rawBody) > extauthz.MaxOverhead:
		request.Refusal = extauthz.ErrOverhead
	case checked.misrouted != nil:
		request.Refusal = checked.misrouted
	case request.Format != "" && request.Format != format.SEAL:
		request.HTTP = checked.httpRequest()
	}
	if len(checked.body) > 0 && len(checked.rawBody) == 0 {
		a.textWarning.Do(func() {
			a.log.Warn("a proxy sends bodies as text, in which Envoy replaces invalid UTF-8, so a tool can get a byte that was not signed; " +
				"set pack_as_bytes: true under with_request_body")
		})
	}
	decision := a.point.Decide(ctx, request)
	if !decision.Allow {
		return denied(&decision)
	}
	headers := decision.Headers()
	return &authv3.CheckResponse{
		Status: &statuspb.Status{Code: int32(codes.OK)},
		HttpResponse: &authv3.CheckResponse_OkResponse{OkResponse: &authv3.OkHttpResponse{
			Headers: overwrite(headers), HeadersToRemove: checked.headers.Unwanted(headers),
			ResponseHeadersToAdd: overwrite(decision.SealHeaders()),
		}},
		DynamicMetadata: obligations(decision.Obligations),
	}
}

func denied(decision *pdp.Decision) *authv3.CheckResponse {
	contentType, body := decision.Body()
	code := codes.PermissionDenied
	if decision.HTTPStatus() == http.StatusUnauthorized {
		code = codes.Unauthenticated
	}
	return &authv3.CheckResponse{
		// Envoy goes by this code alone, and takes an unset one for an allow.
		Status: &statuspb.Status{Code: int32(code)},
		HttpResponse: &authv3.CheckResponse_DeniedResponse{DeniedResponse: &authv3.DeniedHttpResponse{
			Status:  &typev3.HttpStatus{Code: typev3.StatusCode(decision.HTTPStatus())}, //nolint:gosec // HTTP's codes are small.
			Headers: overwrite(append(decision.Headers(), [2]string{"content-type", contentType})),
			Body:    string(body),
		}},
	}
}

// overwrite replaces what the caller sent under each name. Envoy's default is to append.
func overwrite(headers [][2]string) []*corev3.HeaderValueOption {
	block := make([]struct {
		option corev3.HeaderValueOption
		header corev3.HeaderValue
	}, len(headers))
	options := make([]*corev3.HeaderValueOption, len(headers))
	for i, header := range headers {
		part := &block[i]
		part.header.Key, part.header.Value = header[0], header[1]
		part.option.Header, part.option.AppendAction = &part.header, corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD
		options[i] = &part.option
	}
	return options
}

// obligations hands a later filter the limits that ext_authz itself cannot apply.
func obligations(o pdp.Obligations) *structpb.Struct {
	if o == (pdp.Obligations{}) {
		return nil
	}
	fields := map[string]*structpb.Value{}
	if o.MaxResponseSize > 0 {
		fields["max_response_size"] = structpb.NewNumberValue(float64(o.MaxResponseSize))
	}
	if o.MaxConcurrent > 0 {
		fields["max_concurrent"] = structpb.NewNumberValue(float64(o.MaxConcurrent))
	}
	if o.MaskSecrets {
		fields["mask_secrets"] = structpb.NewBoolValue(true)
	}
	return &structpb.Struct{Fields: map[string]*structpb.Value{"obligations": structpb.NewStructValue(&structpb.Struct{Fields: fields})}}
}
