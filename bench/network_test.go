package bench

import (
	"fmt"
	"testing"
)

// A counterClient talks to a server on loopback that adds up numbers.
type counterClient interface {
	// add waits for the sum so far.
	add(n int64) (int64, error)
	// note gets no answer.
	note(n int64) error
}

// A counterSession opens a session or a stream, and ends it after use.
type counterSession func(use func(counterClient) error) error

// networkWindow is the send window for one-way messages. That of gRPC is 64 KiB
// at first, or about 9,000 of its messages here.
const networkWindow = 1024

// benchmarkNetwork gives run a connection that has been used once.
func benchmarkNetwork(b *testing.B, window int, run func(*testing.B, counterSession) error) {
	for _, peer := range []struct {
		name  string
		serve func(b *testing.B, window int) counterSession
	}{
		{"conn", serveBareCounter},
		{"grpc", serveGRPCCounter},
		{"tcp", serveTCPCounter},
		{"ws", serveWebSocketCounter},
		{"nats", serveNATSCounter},
	} {
		b.Run(peer.name, func(b *testing.B) {
			open := peer.serve(b, window)
			mustSucceed(b, open(func(c counterClient) error { return addOne(c, 1) }))
			b.ReportAllocs()
			b.ResetTimer()
			mustSucceed(b, run(b, open))
			b.StopTimer()
		})
	}
}

func mustSucceed(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func addOne(c counterClient, want int) error {
	sum, err := c.add(1)
	if err == nil && sum != int64(want) {
		err = fmt.Errorf("the sum is %d, want %d", sum, want)
	}
	return err
}

func BenchmarkNetworkRequestReply(b *testing.B) {
	benchmarkNetwork(b, 0, func(b *testing.B, open counterSession) error {
		return open(func(c counterClient) (err error) {
			for i := 0; i < b.N && err == nil; i++ {
				err = addOne(c, i+1)
			}
			return err
		})
	})
}

// The last request shows that every message has arrived.
func BenchmarkNetworkOneWay(b *testing.B) {
	benchmarkNetwork(b, networkWindow, func(b *testing.B, open counterSession) error {
		return open(func(c counterClient) error {
			for range b.N {
				if err := c.note(1); err != nil {
					return err
				}
			}
			return addOne(c, b.N+1)
		})
	})
}

// Each session has one request. Only the bare connection is dialled anew.
func BenchmarkNetworkSession(b *testing.B) {
	benchmarkNetwork(b, 0, func(b *testing.B, open counterSession) (err error) {
		for i := 0; i < b.N && err == nil; i++ {
			err = open(func(c counterClient) error { return addOne(c, 1) })
		}
		return err
	})
}
