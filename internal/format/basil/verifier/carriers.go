package verifier

import (
	"context"
	"strconv"
	"time"
	"unicode/utf8"

	rpc "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/anypb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	protoPackage = "basil.broker.v1."
	transport    = "basil_grpc"
	callTimeout  = 30 * time.Second
)

// fields are the fields 1 to 3 of a protobuf message. In Basil's messages each is bytes or a string.
type fields [3][]byte

func readFields(wire []byte) (f fields) {
	for len(wire) > 0 {
		number, kind, size := protowire.ConsumeField(wire)
		if size < 0 {
			return fields{}
		}
		if kind == protowire.BytesType && int(number) <= len(f) {
			_, _, tagSize := protowire.ConsumeTag(wire)
			f[number-1], _ = protowire.ConsumeBytes(wire[tagSize:])
		}
		wire = wire[size:]
	}
	return f
}

func (f fields) wire() (wire []byte) {
	for i, value := range f {
		if len(value) > 0 {
			wire = protowire.AppendBytes(protowire.AppendTag(wire, protowire.Number(i+1), protowire.BytesType), value)
		}
	}
	return wire
}

// addMethod adds a service of one method. Decoding into an empty message keeps every field as raw bytes,
// so no generated code is needed.
func addMethod(server grpc.ServiceRegistrar, service, method string, serve func(context.Context, fields) (fields, error)) {
	server.RegisterService(&grpc.ServiceDesc{ServiceName: protoPackage + service, Methods: []grpc.MethodDesc{{
		MethodName: method,
		Handler: func(_ any, ctx context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
			var request, response emptypb.Empty
			if err := decode(&request); err != nil {
				return nil, err
			}
			ctx, cancel := context.WithTimeout(ctx, callTimeout)
			defer cancel()
			answer, err := serve(ctx, readFields(request.ProtoReflect().GetUnknown()))
			response.ProtoReflect().SetUnknown(answer.wire())
			return &response, err
		},
	}}}, nil)
}

// Mount adds Basil's two gRPC methods.
func (b *broker) Mount(listeners format.Listeners) {
	addMethod(listeners.GRPC, "InvocationService", "Invoke", func(ctx context.Context, request fields) (fields, error) {
		answer := listeners.Decide(ctx, transport, request[0])
		if answer.Reply == nil {
			return fields{}, unsealedError("invoke", answer.Denial)
		}
		return fields{answer.Reply, []byte(answer.ReplyTo)}, nil
	})
	addMethod(listeners.GRPC, "AeadService", "UnsealCose", func(ctx context.Context, request fields) (fields, error) {
		const op = "unseal_cose"
		if !utf8.Valid(request[0]) {
			return fields{}, unsealedError(op, seal.Errorf(seal.MalformedEnvelope, basil.ReasonBody, "key_id is not UTF-8"))
		}
		direct := &directUnseal{request: basil.UnsealRequest{KeyID: string(request[0]), Message: request[1], ExternalAAD: request[2]}}
		if from, ok := peer.FromContext(ctx); ok {
			if info, ok := from.AuthInfo.(credentials.TLSInfo); ok && len(info.State.VerifiedChains) > 0 {
				direct.certificate = info.State.VerifiedChains[0][0]
			}
		}
		// The body is all the fields, so that each counts toward the limit on its size.
		answer := listeners.Decide(context.WithValue(ctx, directUnsealKey{}, direct), transport, request.wire())
		if answer.Denial != nil {
			return fields{}, unsealedError(op, answer.Denial)
		}
		return fields{answer.Reply}, nil
	})
}

// classify returns the status of a refusal that could not be sealed, and Basil's word for it.
func classify(denial *seal.Error) (codes.Code, string) {
	switch {
	case denial.Reason == "reply_failed":
		return codes.Internal, "INVOCATION_RESPONSE_PROTECTION_FAILED"
	case denial.Reason == "internal_error":
		return codes.Internal, "INTERNAL_ERROR"
	case denial.Code == seal.ExecutionFailed:
		return codes.Unavailable, "UNAVAILABLE"
	case denial.Reason == basil.ReasonIssuer, denial.Code == seal.InvalidSignature, denial.Code == seal.SignatureVerificationFailed,
		denial.Code >= seal.ToolNotAllowed:
		return codes.PermissionDenied, "UNAUTHORIZED"
	}
	return codes.InvalidArgument, "INVALID_REQUEST"
}

// Describe returns a refusal as one line, with its code and reason.
func Describe(denial *seal.Error) string {
	return strconv.Itoa(int(denial.Code)) + " " + denial.Reason + ": " + denial.Message
}

func unsealedError(op string, denial *seal.Error) error {
	code, reason := classify(denial)
	return status.ErrorProto(&rpc.Status{
		Code: int32(code), Message: Describe(denial), //nolint:gosec // gRPC's codes end at 16.
		Details: []*anypb.Any{{
			TypeUrl: "type.googleapis.com/" + protoPackage + "BrokerErrorInfo",
			Value:   fields{[]byte(reason), []byte(op)}.wire(),
		}},
	})
}

// Deliver answers as Basil's NATS courier does: with the sealed bytes alone, or with headers and no payload.
func (b *broker) Deliver(answer format.Answer) format.Delivery {
	if answer.Reply != nil {
		return format.Delivery{Subject: answer.ReplyTo, Body: answer.Reply}
	}
	word, retryable := "BASIL_REJECTED", false
	switch code, _ := classify(answer.Denial); {
	case answer.Denial.Reason == "too_large":
		word = "MESSAGE_TOO_LARGE"
	case answer.Denial.Reason == reasonBadSubject:
		word = "MALFORMED_REQUEST"
	case code == codes.Internal:
		word, retryable = "INTERNAL", true
	case code == codes.Unavailable:
		word, retryable = "BASIL_UNAVAILABLE", true
	}
	return format.Delivery{Headers: [][2]string{
		{"Basil-Bridge-Error", word},
		{"Basil-Bridge-Message", Describe(answer.Denial)},
		{"Basil-Bridge-Retryable", strconv.FormatBool(retryable)},
	}}
}
