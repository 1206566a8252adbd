package main

//go:generate go tool mpstgen montecarlo.mpst

import (
	"context"
	"math"
	"math/rand/v2"
)

// A job is one estimate of pi. Its methods are the roles that need its settings.
type job struct {
	seed     uint64
	rounds   int
	points   int     // in each round of a pool
	estimate float64 // set by the manager
}

// height has the mean pi over [0, 1).
func height(x float64) float64 { return 4 * math.Sqrt(1-x*x) }

func (j *job) manager(ctx context.Context, s ManagerStart) (ManagerEnd, error) {
	random := rand.New(rand.NewPCG(j.seed, 0))
	deal := func(s ManagerRound) (ManagerVerdict, error) {
		half, err := s.SendMap(random.Float64())
		if err != nil {
			return ManagerVerdict{}, err
		}
		return half.SendMap(random.Float64())
	}
	verdict, err := deal(s)
	if err != nil {
		return ManagerEnd{}, err
	}
	return LoopManagerVerdict(verdict,
		func(m ManagerVerdictContinue) (ManagerVerdict, error) { return deal(m.Next) },
		func(m ManagerVerdictStop) (ManagerEnd, error) {
			j.estimate = m.Estimate
			half, err := m.Next.SendStop()
			if err != nil {
				return ManagerEnd{}, err
			}
			return half.SendStop()
		},
	)
}

// worker plays worker1 and worker2: they behave alike, so they share their types.
func worker(ctx context.Context, s Worker1Start) (Worker1End, error) {
	// The first message can only be Map. From then on it may also be Stop.
	x, reply, err := s.RecvMap()
	if err != nil {
		return Worker1End{}, err
	}
	round, err := reply.SendResult(height(x))
	if err != nil {
		return Worker1End{}, err
	}
	return LoopWorker1Round(round,
		func(m Worker1RoundMap) (Worker1Round, error) { return m.Next.SendResult(height(m.X)) },
		func(m Worker1RoundStop) (Worker1End, error) { return m.Next, nil },
	)
}

func (j *job) reducer(ctx context.Context, s ReducerStart) (ReducerEnd, error) {
	sum := 0.0
	for round := 1; ; round++ {
		y1, half, err := s.RecvResult()
		if err != nil {
			return ReducerEnd{}, err
		}
		y2, verdict, err := half.RecvResult()
		if err != nil {
			return ReducerEnd{}, err
		}
		if sum += y1 + y2; round >= j.rounds {
			return verdict.SendStop(sum / float64(2*round))
		}
		if s, err = verdict.SendContinue(); err != nil {
			return ReducerEnd{}, err
		}
	}
}
