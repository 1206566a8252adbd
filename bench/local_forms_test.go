package bench

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mpstgen/mpstgen/bench/internal/forms"
	"github.com/mpstgen/mpstgen/bench/internal/shapes"
)

// counting runs a benchmark in which each round must add one to a total.
func counting(b *testing.B, name string, run func(ctx context.Context, rounds int) (total int64, err error)) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		total, err := run(b.Context(), b.N)
		mustSucceed(b, err)
		mustSucceed(b, shapes.Check(total, b.N))
	})
}

// A round is three messages, of which the last may come from either of two senders.
// In both peers that receive is a select over two channels and a context. In the
// case select, every other send and receive can be cancelled too, as in a session.
func BenchmarkSeveralSenders(b *testing.B) {
	counting(b, "channels", func(ctx context.Context, rounds int) (int64, error) {
		return routeOf(ctx, rounds, func(c chan int64) channel { return c })
	})
	counting(b, "select", func(ctx context.Context, rounds int) (int64, error) {
		return routeOf(ctx, rounds, func(c chan int64) selecting { return selecting{ctx, c} })
	})
	counting(b, "mpstgen", forms.Route)
}

func routeOf[P pipe](ctx context.Context, rounds int, wrap func(chan int64) P) (n int64, err error) {
	toRouter := wrap(make(channel))
	to, from := [2]P{wrap(make(channel)), wrap(make(channel))}, [2]channel{make(channel), make(channel)}
	var wg sync.WaitGroup
	defer wg.Wait()
	defer toRouter.send(-1)
	wg.Go(func() {
		for n := toRouter.recv(); n >= 0; n = toRouter.recv() {
			to[n%2].send(n)
		}
		to[0].send(-1)
		to[1].send(-1)
	})
	for i := range to {
		wg.Go(func() { relay(to[i], wrap(from[i])) })
	}
	for range rounds {
		toRouter.send(n)
		select {
		case n = <-from[0]:
		case n = <-from[1]:
		case <-ctx.Done():
			return n, ctx.Err()
		}
	}
	return n, nil
}

// A round is a ping and a pong. The case plain is PingPong, which has no loss. The
// peers of until are two channels with a select on a context for the pong alone,
// and with one for every send and receive.
func BenchmarkLoss(b *testing.B) {
	b.Run("plain", func(b *testing.B) {
		b.ReportAllocs()
		mustSucceed(b, pingPong.generated(b.Context(), shapes.Rounds(b.N)))
	})
	counting(b, "iflost", func(ctx context.Context, rounds int) (int64, error) { return forms.Watch(ctx, rounds, false) })
	counting(b, "until", func(ctx context.Context, rounds int) (int64, error) { return forms.Watch(ctx, rounds, true) })
	b.Run("select", func(b *testing.B) {
		b.ReportAllocs()
		mustSucceed(b, pingPong.selects(b.N, func() selecting { return selecting{b.Context(), make(channel)} }))
	})
	counting(b, "channels", func(ctx context.Context, rounds int) (n int64, err error) {
		ping, pong := make(channel), make(channel)
		var wg sync.WaitGroup
		defer wg.Wait()
		defer close(ping)
		wg.Go(func() {
			for n := range ping {
				pong <- n + 1
			}
		})
		for range rounds {
			ping <- n
			select {
			case n = <-pong:
			case <-ctx.Done():
				return n, ctx.Err()
			}
		}
		return n, nil
	})
}

// unevenJob computes for 1 to 7 units of about 25 µs, by the job's id, and returns 1.
func unevenJob(id int64) int64 {
	x := uint64(id)
	for range (1 + id*5%7) * 10_000 {
		x ^= x << 13
		x ^= x >> 7
		x ^= x << 17
	}
	return int64(min(x, 1)) // xorshift never reaches 0
}

// A round is one job. With 10,000 workers the time includes starting them.
func BenchmarkQueue(b *testing.B) {
	for _, workers := range []int{8, 10_000} {
		counting(b, fmt.Sprint(workers, "/pool"), func(_ context.Context, jobs int) (int64, error) {
			var total atomic.Int64
			var wg sync.WaitGroup
			queue := make(channel)
			for range workers {
				wg.Go(func() {
					for id := range queue {
						total.Add(unevenJob(id))
					}
				})
			}
			for id := range int64(jobs) {
				queue <- id + 1
			}
			close(queue)
			wg.Wait()
			return total.Load(), nil
		})
		counting(b, fmt.Sprint(workers, "/mpstgen"), func(ctx context.Context, jobs int) (int64, error) {
			return forms.Queue(ctx, workers, jobs, unevenJob)
		})
	}
}
