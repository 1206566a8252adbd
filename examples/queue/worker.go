package main

import (
	"context"
	"fmt"
	"math/big"
)

// A worker counts primes. Member 0 calls crash in its first job.
type worker struct {
	crash func()
}

func (w worker) work(ctx context.Context, s WorkerStart) (WorkerEnd, error) {
	return LoopWorkerNext(s,
		func(m WorkerNextJob) (WorkerNext, error) {
			if WorkerIndex(ctx) == 0 {
				w.crash()
			}
			limit := 1000 << (m.ID % 6)
			return m.Next.SendDone(fmt.Sprint(primesBelow(limit), " primes below ", limit))
		},
		func(m WorkerNextDrain) (WorkerEnd, error) { return m.Next, nil },
	)
}

func primesBelow(limit int) (count int) {
	for n := range int64(limit) {
		if big.NewInt(n).ProbablyPrime(0) {
			count++
		}
	}
	return count
}
