// Package jobs uses each, losses, optional roles and several peers, with short
// names. This file must give no finding.
package jobs

import (
	"context"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func boss(ctx context.Context, s BossStart, ids chan int) (BossEnd, error) {
	after, err := s.Each(func(ctx context.Context, member int, s BossStartEach) (BossStartEachEnd, error) {
		for id := range ids {
			if session.Lost(ctx, "worker") != nil {
				break
			}
			asked, err := s.Until(ctx).SendJob(id)
			if err != nil {
				return BossStartEachEnd{}, err
			}
			msg, err := asked.Until(ctx).Recv()
			if err != nil {
				return BossStartEachEnd{}, err
			}
			switch m := msg.(type) {
			case BossAfterJobDone:
				s = m.Next
			case BossAfterJobLost:
				if id == 0 {
					return BossStartEachEnd{}, m.Err
				}
				return m.Next, nil
			}
		}
		return s.SendDrain()
	})
	if err != nil {
		return BossEnd{}, err
	}
	return after.SendThanks()
}

func limitedOnlySometimes(ctx context.Context, s BossNext, urgent bool) (BossStartEachEnd, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	limited := s.Until(ctx)
	if urgent {
		return limited.SendDrain()
	}
	return s.SendDrain()
}

type turn struct {
	over bool
	tick func()
}

func (t *turn) limitedWithFlag(ctx context.Context, s BossAfterJob) (end BossStartEachEnd, err error) {
	for !t.over {
		msg, err := s.Until(ctx).Recv()
		if err != nil {
			return BossStartEachEnd{}, err
		}
		switch m := msg.(type) {
		case BossAfterJobDone:
			if s, err = m.Next.SendJob(1); err != nil {
				return BossStartEachEnd{}, err
			}
		case BossAfterJobLost:
			end, t.over = m.Next, true
		}
		t.tick()
	}
	return end, nil
}

func cache(ctx context.Context, s CacheStart) (CacheEnd, error) {
	return LoopCacheNext(s,
		func(m CacheNextGet) (CacheNext, error) { return m.Next.SendHit() },
		func(m CacheNextClosed) (CacheEnd, error) { return m.Next, nil },
	)
}

func router(s RouterAfterGet, cached bool) (RouterNext, error) {
	if cached {
		return s.SendGetToCache()
	}
	return s.SendGetToStore()
}
