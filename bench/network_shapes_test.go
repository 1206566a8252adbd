package bench

import (
	"context"
	"slices"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/mpstgen/mpstgen/bench/internal/shapes"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// A streamPipe goes from one end of a gRPC stream to the other.
type streamPipe struct {
	b        *testing.B
	from, to interface {
		SendMsg(any) error
		RecvMsg(any) error
	}
}

func (p streamPipe) send(n int64) {
	if err := p.from.SendMsg(wrapperspb.Int64(n)); err != nil {
		p.b.Error(err)
	}
}

func (p streamPipe) recv() int64 {
	var m wrapperspb.Int64Value
	if err := p.to.RecvMsg(&m); err != nil {
		p.b.Error(err)
		return -1
	}
	return m.Value
}

// newStream returns both directions of a stream to a server of its own.
func newStream(b *testing.B) (there, back streamPipe) {
	accepted := make(chan grpc.ServerStream)
	service := counterService
	service.Streams = []grpc.StreamDesc{counterService.Streams[0]}
	service.Streams[0].Handler = func(_ any, stream grpc.ServerStream) error {
		accepted <- stream
		<-stream.Context().Done()
		return nil
	}
	client, err := serveGRPC(b, &service).NewStream(b.Context(), &service.Streams[0], counterMethod)
	mustSucceed(b, err)
	server := <-accepted
	b.ResetTimer()
	return streamPipe{b, client, server}, streamPipe{b, server, client}
}

// serveOverTCP serves each role at an address of its own, and returns a
// transport that reaches them.
func serveOverTCP(b *testing.B, names []string, serve func(name string, ctx context.Context, l session.Listener) error) session.Transport {
	config := tcp.Config{Peers: map[string]string{}, Families: map[string][]string{}}
	var starts []func()
	var serving sync.WaitGroup
	for _, name := range names {
		socket := listenOnLoopback(b)
		config.Peers[name] = socket.Addr().String()
		config.Families[name] = append(config.Families[name], socket.Addr().String())
		starts = append(starts, func() {
			if err := serve(name, b.Context(), tcp.NewListener(socket, config)); err != nil {
				b.Error(err)
			}
		})
	}
	for _, start := range starts {
		serving.Go(start)
	}
	t := tcp.NewTransport(config)
	b.Cleanup(func() { t.Close(); serving.Wait() })
	b.ResetTimer()
	return t
}

// A gRPC send does not wait for its receiver, so a window is the like
// for like. With none, each hop also waits for an acknowledgement.
func benchmarkWindows(b *testing.B, run func(b *testing.B, window session.Option) error) {
	b.Run("tcp", func(b *testing.B) { mustSucceed(b, run(b, nil)) })
	b.Run("tcp-window", func(b *testing.B) { mustSucceed(b, run(b, session.WithWindow(networkWindow))) })
}

func BenchmarkNetworkRing(b *testing.B) {
	b.Run("grpc", func(b *testing.B) {
		mustSucceed(b, ringOf(4, b.N, func() streamPipe { p, _ := newStream(b); return p }))
	})
	benchmarkWindows(b, func(b *testing.B, window session.Option) error {
		t := serveOverTCP(b, []string{"second", "third", "fourth"}, func(name string, ctx context.Context, l session.Listener) error {
			switch name {
			case "second":
				return shapes.ServeSecond(ctx, l, shapes.Second, window)
			case "third":
				return shapes.ServeThird(ctx, l, shapes.Third, window)
			}
			return shapes.ServeFourth(ctx, l, shapes.Fourth, window)
		})
		return shapes.RunHead(b.Context(), t, shapes.Rounds(b.N).Head, window)
	})
}

func BenchmarkNetworkScatterGather(b *testing.B) {
	b.Run("grpc", func(b *testing.B) {
		var wg sync.WaitGroup
		defer wg.Wait()
		mustSucceed(b, scatterOver(b.N, func() (to, from streamPipe) {
			to, from = newStream(b)
			wg.Go(func() { relay(to, from) })
			return to, from
		}))
	})
	benchmarkWindows(b, func(b *testing.B, window session.Option) error {
		t := serveOverTCP(b, slices.Repeat([]string{"spoke"}, spokes), func(_ string, ctx context.Context, l session.Listener) error {
			return shapes.ServeSpoke(ctx, l, shapes.Spoke, window)
		})
		return shapes.RunHub(b.Context(), t, shapes.Rounds(b.N).Hub, window)
	})
}
