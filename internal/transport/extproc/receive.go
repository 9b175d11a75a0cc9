package extproc

import (
	"sync"

	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/seal-pdp/seal-pdp/internal/transport/extauthz"
)

// Field numbers of a ProcessingRequest.
const (
	fieldRequestBody  = 4
	fieldResponseBody = 5
)

// largeHead is the size from which a message's headers and metadata are decoded one message at a time.
const largeHead = 16 << 10

var largeHeads sync.Mutex

var errUnreadable = malformed("unreadable_body", "the proxy's ProcessingRequest is not valid Protocol Buffers")

// next returns the stream's next message. A *seal.Error is a refusal that can still be answered.
func next(stream grpc.ServerStream) (*extprocv3.ProcessingRequest, error) {
	var wire []byte
	if err := stream.RecvMsg(&wire); err != nil {
		return nil, err
	}
	return decode(wire)
}

// decode measures first: headers of two bytes each take fifty times their size once they are decoded.
func decode(wire []byte) (*extprocv3.ProcessingRequest, error) {
	overhead := 0
	for rest := wire; len(rest) > 0; {
		number, _, length := protowire.ConsumeField(rest)
		if length < 0 {
			return nil, errUnreadable
		}
		if number != fieldRequestBody && number != fieldResponseBody {
			overhead += length
		}
		rest = rest[length:]
	}
	if overhead > extauthz.MaxOverhead {
		return nil, extauthz.ErrOverhead
	}
	if overhead > largeHead {
		largeHeads.Lock()
		defer largeHeads.Unlock()
	}
	message := &extprocv3.ProcessingRequest{}
	if proto.Unmarshal(wire, message) != nil {
		return nil, errUnreadable
	}
	return message, nil
}
