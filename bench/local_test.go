package bench

import (
	"context"
	"testing"

	"github.com/mpstgen/mpstgen/bench/internal/shapes"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A shape is one pattern of messages, written in three ways.
type shape struct {
	channels  func(rounds int, newPipe func() channel) error
	selects   func(rounds int, newPipe func() selecting) error
	generated func(context.Context, shapes.Rounds, ...session.Option) error
}

var (
	pingPong = shape{
		// Written out, so that the main baseline pays for no generic call.
		func(rounds int, newPipe func() channel) error {
			ping, pong, done := newPipe(), newPipe(), make(chan struct{})
			go func() {
				defer close(done)
				for n := range ping {
					pong <- n + 1
				}
			}()
			var n int64
			for range rounds {
				ping <- n
				n = <-pong
			}
			close(ping)
			<-done
			return shapes.Check(n, rounds)
		},
		func(rounds int, newPipe func() selecting) error { return ringOf(2, rounds, newPipe) },
		func(ctx context.Context, rounds shapes.Rounds, opts ...session.Option) error {
			return shapes.RunPingPong(ctx, shapes.PingPongRoles{Pinger: rounds.Pinger, Ponger: shapes.Ponger}, opts...)
		},
	}
	ring = shape{
		func(rounds int, newPipe func() channel) error { return ringOf(4, rounds, newPipe) },
		func(rounds int, newPipe func() selecting) error { return ringOf(4, rounds, newPipe) },
		func(ctx context.Context, rounds shapes.Rounds, opts ...session.Option) error {
			return shapes.RunRing(ctx, shapes.RingRoles{Head: rounds.Head, Second: shapes.Second, Third: shapes.Third, Fourth: shapes.Fourth}, opts...)
		},
	}
	scatter = shape{scatterOf[channel], scatterOf[selecting],
		func(ctx context.Context, rounds shapes.Rounds, opts ...session.Option) error {
			roles := shapes.ScatterRoles{Hub: rounds.Hub}
			for range spokes {
				roles.Spoke = append(roles.Spoke, shapes.Spoke)
			}
			return shapes.RunScatter(ctx, roles, opts...)
		},
	}
)

// benchmark times each way to run the shape, as measure says.
func (s shape) benchmark(b *testing.B, measure func(b *testing.B, run func(rounds int) error)) {
	for _, way := range []struct {
		name string
		run  func(ctx context.Context, rounds int) error
	}{
		{"channels", func(_ context.Context, rounds int) error {
			return s.channels(rounds, func() channel { return make(channel) })
		}},
		{"select", func(ctx context.Context, rounds int) error {
			return s.selects(rounds, func() selecting { return selecting{ctx, make(chan int64)} })
		}},
		{"mpstgen", func(ctx context.Context, rounds int) error { return s.generated(ctx, shapes.Rounds(rounds)) }},
		{"scheduler", func(ctx context.Context, rounds int) error {
			return s.generated(ctx, shapes.Rounds(rounds), session.WithScheduler(0))
		}},
	} {
		b.Run(way.name, func(b *testing.B) {
			b.ReportAllocs()
			measure(b, func(rounds int) error { return way.run(b.Context(), rounds) })
		})
	}
}

func eachRound(b *testing.B, run func(rounds int) error) { mustSucceed(b, run(b.N)) }

func BenchmarkPingPong(b *testing.B)      { pingPong.benchmark(b, eachRound) }
func BenchmarkRing(b *testing.B)          { ring.benchmark(b, eachRound) }
func BenchmarkScatterGather(b *testing.B) { scatter.benchmark(b, eachRound) }

// Each session has one ping.
func BenchmarkSession(b *testing.B) {
	pingPong.benchmark(b, func(b *testing.B, run func(rounds int) error) {
		for b.Loop() {
			mustSucceed(b, run(1))
		}
	})
}
