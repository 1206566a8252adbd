package bench

import (
	"context"
	"sync"

	"github.com/mpstgen/mpstgen/bench/internal/shapes"
)

// A pipe carries numbers one way, for the hand-written peers of package shapes.
// A negative number says stop.
type pipe interface {
	send(int64)
	recv() int64
}

type channel chan int64

func (c channel) send(n int64) { c <- n }
func (c channel) recv() int64  { return <-c }

// A selecting pipe can be cancelled, as a session can.
type selecting struct {
	ctx context.Context
	c   chan int64
}

func (s selecting) send(n int64) {
	select {
	case s.c <- n:
	case <-s.ctx.Done():
	}
}

func (s selecting) recv() int64 {
	select {
	case n := <-s.c:
		return n
	case <-s.ctx.Done():
		return -1
	}
}

func relay[P pipe](in, out P) {
	for n := in.recv(); n >= 0; n = in.recv() {
		out.send(n + 1)
	}
}

// ringOf passes a number round so many roles. With two it is a ping-pong.
func ringOf[P pipe](roles, rounds int, newPipe func() P) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	first := newPipe()
	last := first
	for role := 1; role < roles; role++ {
		in, out := last, newPipe()
		last = out
		wg.Go(func() {
			if relay(in, out); role < roles-1 {
				out.send(-1)
			}
		})
	}
	var n int64
	for range rounds {
		first.send(n)
		n = last.recv()
	}
	first.send(-1)
	return shapes.Check(n, (roles-1)*rounds)
}

const spokes = 4

// scatterOver takes a function that starts a spoke, and returns the pipes to and from it.
func scatterOver[P pipe](rounds int, startSpoke func() (to, from P)) error {
	var tasks, results [spokes]P
	for i := range spokes {
		tasks[i], results[i] = startSpoke()
	}
	var total int64
	for range rounds {
		for _, p := range tasks {
			p.send(0)
		}
		for _, p := range results {
			total += p.recv()
		}
	}
	for _, p := range tasks {
		p.send(-1)
	}
	return shapes.Check(total, spokes*rounds)
}

func scatterOf[P pipe](rounds int, newPipe func() P) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	return scatterOver(rounds, func() (to, from P) {
		to, from = newPipe(), newPipe()
		wg.Go(func() { relay(to, from) })
		return to, from
	})
}
