// This program uses each kind of generated name.
package main

//go:generate go tool mpstgen count.mpst

import (
	"context"
	"fmt"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func user(_ context.Context, s UserStart) (UserEnd, error) {
	var asked UserLoopAfterAsk = must(must(s.Send(time.Second)).SendAsk(1, 4))
	return MatchUserLoopAfterAsk(asked,
		func(m UserLoopAfterAskTotal) (UserEnd, error) { return m.Next.SendBye() },
		func(m UserLoopAfterAskFull) (UserEnd, error) { return m.Next, nil },
	)
}

func boss(ctx context.Context, s BossStart) (BossEnd, error) {
	_, loop, err := s.Recv()
	if err != nil {
		return BossEnd{}, err
	}
	return LoopBossLoop(loop,
		func(m BossLoopAsk) (session.Step[BossLoop, BossEnd], error) {
			dealt := must(m.Next.SendJob(func(member int) (int, int) { return m.From + member, m.To }))
			_, sums, gathered, err := dealt.RecvPart()
			if err != nil {
				return session.Break[BossLoop](BossEnd{}), err
			}
			next, err := gathered.SendTotal(sums[0] + sums[WorkerCount(ctx)-1])
			return session.Continue[BossEnd](next), err
		},
		func(m BossLoopBye) (BossEnd, error) { return m.Next.SendStop() },
	)
}

func worker(ctx context.Context, s WorkerStart) (WorkerEnd, error) {
	for {
		var msg OneOfWorkerLoop = must(s.Recv())
		switch m := msg.(type) {
		case WorkerLoopJob:
			s = must(m.Next.SendPart(WorkerIndex(ctx), m.From+m.To))
		case WorkerLoopStop:
			return m.Next, nil
		}
	}
}

var (
	_ func(context.Context, session.Transport, func(context.Context, UserStart) (UserEnd, error), ...session.Option) error = RunUser
	_ func(context.Context, session.Listener, func(context.Context, BossStart) (BossEnd, error), ...session.Option) error  = ServeBoss
)

func main() {
	ctx := context.Background()
	roles := CountRoles{User: user, Boss: boss}
	roles.Worker = append(roles.Worker, worker, worker)
	fmt.Println(RunCount(ctx, roles, session.WithScheduler(0), session.WithObserver(func(e session.Event) { fmt.Println(e.From, e.To, e.Label, e.Payload) })))

	coverage, err := RehearseCount(ctx, CountRoles{User: user}, CountScript{
		Plan:             session.Plan{Seed: 1, Runs: 20},
		UserTimeDuration: func(session.Cue) time.Duration { return 0 },
		WorkerPart:       func(session.Cue) (member, sum int) { return 0, 1 },
	})
	fmt.Println(coverage.Runs, coverage.Missed, err)
	fmt.Println(countProtocol.Fingerprint)
}
