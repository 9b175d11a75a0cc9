package grpcapi

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
	"github.com/seal-pdp/seal-pdp/seal"
)

// wireStream is the part of gRPC's stream that reads. gRPC's own receiving holds a message whole before
// it can be counted, and can refuse one only with an RPC error, which a proxy that fails open takes for
// an allow. No public interface has these methods, so the tests show whether a new gRPC still does.
type wireStream interface {
	// ReadMessageHeader fills the slice with the stream's next bytes, however many.
	ReadMessageHeader([]byte) error
	RecvCompress() string
}

type wireReader struct{ wireStream }

func (w wireReader) Read(into []byte) (int, error) {
	if err := w.ReadMessageHeader(into); err != nil {
		return 0, err
	}
	return len(into), nil
}

// opening is what is known of a stream before its handler runs.
type opening struct {
	headerBytes int
	// interrupt ends the stream's reading. An answer can still be sent.
	interrupt context.CancelFunc
}

type openingKey struct{}

// receiver reads the messages of one stream within the server's memory.
type receiver struct {
	ctx     context.Context
	wire    wireStream
	request *intake.Request
	maxBody int
	unary   bool
}

func newReceiver(ctx context.Context, maxBody int, unary bool) (*receiver, error) {
	wire, readable := grpc.ServerTransportStreamFromContext(ctx).(wireStream)
	opened, tapped := ctx.Value(openingKey{}).(opening)
	from, known := peer.FromContext(ctx)
	if !readable || !tapped || !known {
		return nil, status.Error(codes.Internal, "this build of pdp cannot read gRPC streams")
	}
	request := intake.BeginStream(from.LocalAddr, opened.headerBytes, opened.interrupt)
	return &receiver{ctx: intake.NewContext(ctx, request), wire: wire, request: request, maxBody: maxBody, unary: unary}, nil
}

// receive decodes the next message into a proto.Message, or hands it over as it is in a *[]byte.
func (r *receiver) receive(into any) error {
	r.request.ReleaseBody()
	// A stream has arrived once its call has a verdict. What follows is the tool's reply, which --max-body does not bound.
	decided, limit := r.request.HasArrived(), r.maxBody+extauthz.MaxOverhead
	if decided {
		limit = extauthz.ReceiveLimit(r.maxBody)
	}
	message, err := r.next(limit)
	switch {
	case r.request.Lost():
		return intake.ErrNoRoom
	case errors.Is(err, io.ErrUnexpectedEOF), r.unary && errors.Is(err, io.EOF):
		return status.Error(codes.Internal, "the stream ended before its message was whole")
	case err != nil:
		return err
	case (r.unary || decided) && !r.request.Arrived():
		return intake.ErrNoRoom
	}
	switch into := into.(type) {
	case *[]byte:
		*into = message
		return nil
	case proto.Message:
		if proto.Unmarshal(message, into) == nil {
			return nil
		}
	}
	return status.Error(codes.Internal, "the message is not valid Protocol Buffers")
}

// next refuses a message by its announced length, and so reads none of one that is too large.
func (r *receiver) next(limit int) ([]byte, error) {
	var prefix [5]byte
	if err := r.wire.ReadMessageHeader(prefix[:]); err != nil {
		return nil, err
	}
	compressed, length := prefix[0] != 0, int64(binary.BigEndian.Uint32(prefix[1:]))
	if length > int64(limit) {
		return nil, r.tooLarge()
	}
	// While a large message waits for room, the sender can fill the stream's window.
	r.request.Count(int(min(length, streamWindow)))
	message, err := r.request.Read(r.ctx, wireReader{r.wire}, length, limit)
	if err != nil || !compressed {
		return message, err
	}
	return r.inflate(message, limit)
}

var errCompression = seal.Errorf(seal.MalformedEnvelope, "unreadable_body", "the gRPC message is compressed, and is not valid gzip")

func (r *receiver) inflate(compressed []byte, limit int) ([]byte, error) {
	text, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil || r.wire.RecvCompress() != "gzip" {
		return nil, errCompression
	}
	message, err := r.request.Read(r.ctx, text, -1, limit+1)
	switch {
	case errors.Is(err, intake.ErrNoRoom):
		return nil, err
	case err != nil:
		return nil, errCompression
	case len(message) > limit:
		return nil, r.tooLarge()
	}
	return message, nil
}

func (r *receiver) tooLarge() error {
	return seal.Errorf(seal.MalformedEnvelope, "too_large", "the request is larger than %d bytes, the limit that --max-body sets", r.maxBody)
}
