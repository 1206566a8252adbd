package main

// The prefix keeps these names apart from those of montecarlo.mpst.
//go:generate go tool mpstgen --prefix Pool pool.mpst

import (
	"context"
	"math/rand/v2"
)

func (j *job) poolManager(ctx context.Context, s PoolManagerStart) (PoolManagerEnd, error) {
	random, workers := rand.New(rand.NewPCG(j.seed, 0)), PoolWorkerCount(ctx)
	share := func(member int) (seed uint64, points int) {
		return random.Uint64(), (j.points + member) / workers
	}
	verdict, err := s.SendMap(share)
	if err != nil {
		return PoolManagerEnd{}, err
	}
	return LoopPoolManagerVerdict(verdict,
		func(m PoolManagerVerdictContinue) (PoolManagerVerdict, error) { return m.Next.SendMap(share) },
		func(m PoolManagerVerdictStop) (PoolManagerEnd, error) {
			j.estimate = m.Estimate
			return m.Next.SendStop()
		},
	)
}

func sample(seed uint64, points int) (sum float64, _ int) {
	// On the stack, so that two workers never share a cache line.
	var source rand.PCG
	source.Seed(seed, 0)
	for range points {
		sum += height(float64(source.Uint64()>>11) / (1 << 53))
	}
	return sum, points
}

func poolWorker(ctx context.Context, s PoolWorkerStart) (PoolWorkerEnd, error) {
	seed, points, reply, err := s.RecvMap()
	if err != nil {
		return PoolWorkerEnd{}, err
	}
	round, err := reply.SendResult(sample(seed, points))
	if err != nil {
		return PoolWorkerEnd{}, err
	}
	return LoopPoolWorkerRound(round,
		func(m PoolWorkerRoundMap) (PoolWorkerRound, error) {
			return m.Next.SendResult(sample(m.Seed, m.Points))
		},
		func(m PoolWorkerRoundStop) (PoolWorkerEnd, error) { return m.Next, nil },
	)
}

func (j *job) poolReducer(ctx context.Context, s PoolReducerStart) (PoolReducerEnd, error) {
	sum, count := 0.0, 0
	for round := 1; ; round++ {
		sums, points, verdict, err := s.RecvResult()
		if err != nil {
			return PoolReducerEnd{}, err
		}
		for member := range sums {
			sum, count = sum+sums[member], count+points[member]
		}
		if round >= j.rounds {
			return verdict.SendStop(sum / float64(count))
		}
		if s, err = verdict.SendContinue(); err != nil {
			return PoolReducerEnd{}, err
		}
	}
}
