// Package counter is the protocol of the network benchmarks.
package counter

import "context"

//go:generate go tool mpstgen counter.mpst

// Server adds up the numbers that it is sent.
func Server(_ context.Context, s ServerStart) (ServerEnd, error) {
	var sum int64
	return LoopServerLoop(s,
		func(m ServerLoopAdd) (ServerLoop, error) {
			sum += m.N
			return m.Next.SendSum(sum)
		},
		func(m ServerLoopNote) (ServerLoop, error) {
			sum += m.N
			return m.Next, nil
		},
		func(m ServerLoopBye) (ServerEnd, error) { return m.Next, nil },
	)
}
