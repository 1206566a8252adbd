package bench

import (
	"io"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

// counterService is what protoc would write for one bidirectional stream of
// Int64Values. A number's lowest bit says whether it wants an answer.
var counterService = grpc.ServiceDesc{
	ServiceName: "bench.Counter",
	Streams:     []grpc.StreamDesc{{StreamName: "Count", ClientStreams: true, ServerStreams: true, Handler: countStream}},
}

func countStream(_ any, stream grpc.ServerStream) error {
	var sum int64
	for {
		var m wrapperspb.Int64Value
		if err := stream.RecvMsg(&m); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if sum += m.Value >> 1; m.Value&1 == 1 {
			if err := stream.SendMsg(wrapperspb.Int64(sum)); err != nil {
				return err
			}
		}
	}
}

type grpcCounter struct{ grpc.ClientStream }

func (c grpcCounter) note(n int64) error { return c.SendMsg(wrapperspb.Int64(n << 1)) }

func (c grpcCounter) add(n int64) (int64, error) {
	if err := c.SendMsg(wrapperspb.Int64(n<<1 | 1)); err != nil {
		return 0, err
	}
	var sum wrapperspb.Int64Value
	err := c.RecvMsg(&sum)
	return sum.Value, err
}

func serveGRPCCounter(b *testing.B, _ int) counterSession {
	return grpcCounterAt(b, listenGRPC(b, &counterService))
}

func grpcCounterAt(b *testing.B, address string) counterSession {
	client := dialGRPC(b, address)
	return func(use func(counterClient) error) error {
		stream, err := client.NewStream(b.Context(), &counterService.Streams[0], counterMethod)
		if err != nil {
			return err
		}
		if err := use(grpcCounter{stream}); err != nil {
			return err
		}
		stream.CloseSend()
		if err := stream.RecvMsg(new(wrapperspb.Int64Value)); err != io.EOF {
			return err
		}
		return nil
	}
}

const counterMethod = "/bench.Counter/Count"

// serveGRPC returns a client of a new server on loopback.
func serveGRPC(b *testing.B, service *grpc.ServiceDesc) *grpc.ClientConn {
	return dialGRPC(b, listenGRPC(b, service))
}

// listenGRPC returns the address of a new server on loopback.
func listenGRPC(b *testing.B, service *grpc.ServiceDesc) string {
	l, server := listenOnLoopback(b), grpc.NewServer()
	server.RegisterService(service, nil)
	go server.Serve(l)
	b.Cleanup(server.Stop)
	return l.Addr().String()
}

func dialGRPC(b *testing.B, address string) *grpc.ClientConn {
	client, err := grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	mustSucceed(b, err)
	b.Cleanup(func() { client.Close() })
	return client
}
