package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"log"
	"net"
	"os"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// floorVariable turns this program into the floor server, which needs a process of its own for its
// CPU time to be told from the client's.
const floorVariable = "BENCH_FLOOR_ADDRESS"

// startFloor starts a floor server that is sent the same calls as like, and allows them all.
func startFloor(t testbed.T, like *server) *server {
	self, err := os.Executable()
	testbed.Check(t, err)
	address := testbed.FreeAddress(t)
	cmd := testbed.Command(self)
	cmd.Env = append(cmd.Env, floorVariable+"="+address)
	process := testbed.Start(t, cmd)
	process.Await(t, func() bool { return testbed.Listening(address) })

	return newServer(t, "floor", process, address, func(count int) []call {
		calls := like.calls(count)
		for i := range calls {
			calls[i].want = allow
		}
		return calls
	})
}

func serveFloorIfAsked() {
	if address := os.Getenv(floorVariable); address != "" {
		log.Fatal(serveFloor(address))
	}
}

func serveFloor(address string) error {
	public, private := signkey.NewPair()
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	message := make([]byte, envelopeSize)
	stock := grpc.NewServer()
	authv3.RegisterAuthorizationServer(stock, &floorService{key: public, message: message, signature: ed25519.Sign(private, message)})
	return stock.Serve(listener)
}

// floorService is the least that a decision point can do: receive a check and verify one signature.
// The message is its own, because finding the request's signed bytes would be more than the least.
type floorService struct {
	authv3.UnimplementedAuthorizationServer

	key                ed25519.PublicKey
	message, signature []byte
}

func (f *floorService) Check(context.Context, *authv3.CheckRequest) (*authv3.CheckResponse, error) {
	if !ed25519.Verify(f.key, f.message, f.signature) {
		return nil, errors.New("the floor's own signature does not verify")
	}
	return &authv3.CheckResponse{}, nil
}
