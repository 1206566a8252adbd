// Package forms has the roles of protocols with several senders, a loss and an
// each block. Each function runs a whole session, and returns its total.
package forms

//go:generate go tool mpstgen --names short forms.mpst

import (
	"context"
	"sync/atomic"
)

// Route sends a number round so many times. Each back end adds one to it.
func Route(ctx context.Context, rounds int) (n int64, err error) {
	backEnd := func(_ context.Context, s EastStart) (EastEnd, error) {
		return LoopEastNext(s,
			func(m EastNextGet) (EastNext, error) { return m.Next.SendValue(m.N + 1) },
			func(m EastNextClosed) (EastEnd, error) { return m.Next, nil },
		)
	}
	err = RunRoute(ctx, RouteRoles{
		Client: func(_ context.Context, s ClientStart) (ClientEnd, error) {
			for range rounds {
				asked, err := s.SendGet(n)
				if err != nil {
					return ClientEnd{}, err
				}
				if s, err = MatchClientAfterGet(asked,
					func(m ClientAfterGetValueFromEast) (ClientNext, error) { n = m.N; return m.Next, nil },
					func(m ClientAfterGetValueFromWest) (ClientNext, error) { n = m.N; return m.Next, nil },
				); err != nil {
					return ClientEnd{}, err
				}
			}
			return s.SendBye()
		},
		Router: func(_ context.Context, s RouterStart) (RouterEnd, error) {
			return LoopRouterNext(s,
				func(m RouterNextGet) (RouterNext, error) {
					if m.N%2 == 0 {
						return m.Next.SendGetToEast(m.N)
					}
					return m.Next.SendGetToWest(m.N)
				},
				func(m RouterNextBye) (RouterEnd, error) { return m.Next, nil },
			)
		},
		East: backEnd,
		West: backEnd,
	})
	return n, err
}

// Watch plays so many rounds of ping-pong. If until is set, the pinger waits for
// each pong only until its context ends.
func Watch(ctx context.Context, rounds int, until bool) (n int64, err error) {
	err = RunWatch(ctx, WatchRoles{
		Pinger: func(ctx context.Context, s PingerStart) (PingerEnd, error) {
			for range rounds {
				sent, err := s.SendPing(n)
				if err != nil {
					return PingerEnd{}, err
				}
				if until {
					sent = sent.Until(ctx)
				}
				if s, err = MatchPingerAfterPing(sent,
					func(m PingerAfterPingPong) (PingerLoop, error) { n = m.N; return m.Next, nil },
					func(m PingerAfterPingLost) (PingerLoop, error) { return PingerLoop{}, m.Err },
				); err != nil {
					return PingerEnd{}, err
				}
			}
			return s.SendStop()
		},
		Ponger: func(_ context.Context, s PongerStart) (PongerEnd, error) {
			return LoopPongerLoop(s,
				func(m PongerLoopPing) (PongerLoop, error) { return m.Next.SendPong(m.N + 1) },
				func(m PongerLoopStop) (PongerEnd, error) { return m.Next, nil },
			)
		},
	})
	return n, err
}

// Queue has the workers call work for each of so many jobs, and adds the results.
func Queue(ctx context.Context, workers, jobs int, work func(id int64) int64) (int64, error) {
	var handedOut, total atomic.Int64
	feed := func(_ context.Context, _ int, s BossNext) (BossStartEachEnd, error) {
		for id := handedOut.Add(1); id <= int64(jobs); id = handedOut.Add(1) {
			asked, err := s.SendJob(id)
			if err != nil {
				return BossStartEachEnd{}, err
			}
			if s, err = MatchBossAfterJob(asked,
				func(m BossAfterJobDone) (BossNext, error) { total.Add(m.Result); return m.Next, nil },
				func(m BossAfterJobLost) (BossNext, error) { return BossNext{}, m.Err },
			); err != nil {
				return BossStartEachEnd{}, err
			}
		}
		return s.SendDrain()
	}
	worker := func(_ context.Context, s WorkerStart) (WorkerEnd, error) {
		return LoopWorkerNext(s,
			func(m WorkerNextJob) (WorkerNext, error) { return m.Next.SendDone(work(m.ID)) },
			func(m WorkerNextDrain) (WorkerEnd, error) { return m.Next, nil },
		)
	}
	roles := QueueRoles{Boss: func(_ context.Context, s BossStart) (BossEnd, error) { return s.Each(feed) }}
	for range workers {
		roles.Worker = append(roles.Worker, worker)
	}
	err := RunQueue(ctx, roles)
	return total.Load(), err
}
