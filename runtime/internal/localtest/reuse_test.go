package localtest

// A session may get the endpoints of the last one. Whether it does is up to a sync.Pool,
// so each test here runs many.

import (
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/mpstgen/mpstgen/runtime/session"
)

const manySessions = 200

// A leftover is what a client can keep of its session.
type leftover struct {
	ctx   context.Context
	start ClientStart
	end   ClientEnd
}

// runAndKeep runs a session whose client first calls before.
func runAndKeep(t *testing.T, before func(context.Context), opts ...session.Option) (kept leftover) {
	t.Helper()
	err := RunAdder(t.Context(), withClient(func(ctx context.Context, s ClientStart) (_ ClientEnd, err error) {
		before(ctx)
		kept.ctx, kept.start = ctx, s
		kept.end, err = adds(1)(ctx, s)
		return kept.end, err
	}), opts...)
	if err != nil {
		t.Error(err)
	}
	return kept
}

func TestALaterSessionAllocatesLess(t *testing.T) {
	allocations := func(roles AdderRoles) float64 {
		return testing.AllocsPerRun(manySessions, func() { RunAdder(context.Background(), roles) })
	}
	roles := withClient(adds(1))
	later := allocations(roles)
	var first float64
	synctest.Test(t, func(*testing.T) { first = allocations(roles) }) // here each is like the first
	if later > first*3/4 {
		t.Errorf("a first session allocates %v times, and a later one %v times", first, later)
	}
}

func TestAKeptContextTellsOnlyOfItsOwnSession(t *testing.T) {
	for range manySessions {
		old := runAndKeep(t, func(context.Context) {}, session.WithMetadata("turn", "old"))
		runAndKeep(t, func(ctx context.Context) {
			was, is := session.InfoFrom(old.ctx), session.InfoFrom(ctx)
			if was.ID == is.ID || was.Role != "client" || was.Metadata["turn"] != "old" || is.Metadata["turn"] != "new" {
				t.Errorf("the old context gives %+v, and the new one %+v", was, is)
			}
			if old.ctx.Err() == nil || ctx.Err() != nil {
				t.Errorf("the old context has the error %v, and the new one %v", old.ctx.Err(), ctx.Err())
			}
		}, session.WithMetadata("turn", "new"))
	}
}

func wantStaleIn(t *testing.T, old leftover) {
	t.Helper()
	_, err := old.start.SendBye()
	wantFailure(t, err, "client", session.ErrStaleState, "used twice")
	if failure, ok := errors.AsType[*session.Error](err); ok && failure.Session != session.InfoFrom(old.ctx).ID {
		t.Errorf("the error names session %q, which is not that of the state", failure.Session)
	}
}

func TestAKeptStateDoesNotAffectALaterSession(t *testing.T) {
	for range manySessions {
		old := runAndKeep(t, func(context.Context) {})
		runAndKeep(t, func(context.Context) { wantStaleIn(t, old) })
	}
}

func TestAKeptStateRacesLaterSessions(t *testing.T) {
	var misusing sync.WaitGroup
	defer misusing.Wait()
	for range 10 * manySessions {
		old := runAndKeep(t, func(context.Context) {})
		misusing.Go(func() { wantStaleIn(t, old) })
	}
}

func TestAKeptEndDoesNotEndALaterSession(t *testing.T) {
	for range manySessions {
		old := runAndKeep(t, func(context.Context) {})
		err := RunAdder(t.Context(), withClient(func(_ context.Context, s ClientStart) (ClientEnd, error) {
			_, err := s.SendBye()
			return old.end, err
		}))
		wantFailure(t, err, "client", session.ErrStaleState, "without the End")
	}
}

func TestASessionThatGoesWrongLeavesNothingForTheNext(t *testing.T) {
	for range manySessions {
		err := RunAdder(t.Context(), withClient(func(_ context.Context, s ClientStart) (ClientEnd, error) {
			_, err := s.SendAdd(1, 2)
			return ClientEnd{}, errors.Join(err, io.EOF)
		}))
		wantFailure(t, err, "client", io.EOF, "")
		runAndKeep(t, func(context.Context) {})

		// This one may succeed, since the cancellation races the end of the roles.
		ctx, cancel := context.WithCancel(t.Context())
		roles := withClient(adds(1))
		roles.Audit = func(ctx context.Context, s AuditStart) (AuditEnd, error) {
			defer func() { go cancel() }()
			return audit(ctx, s)
		}
		if err := RunAdder(ctx, roles); err != nil && !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		<-ctx.Done()
		runAndKeep(t, func(context.Context) {})
	}
}

func TestAFamilyMayChangeItsSizeBetweenSessions(t *testing.T) {
	for i := range manySessions {
		size := 1 + i/2%3
		roles := ScatterRoles{Hub: func(_ context.Context, s HubStart) (HubEnd, error) {
			asked, err := s.SendTask(func(int) (int, string) { return 0, "" })
			if err != nil {
				return HubEnd{}, err
			}
			_, counts, end, err := asked.RecvAnswer()
			if !slices.Equal(counts, slices.Repeat([]int{size}, size)) {
				t.Errorf("the members of a family of %d count %v", size, counts)
			}
			return end, err
		}}
		for range size {
			roles.Spoke = append(roles.Spoke, func(ctx context.Context, s SpokeStart) (SpokeEnd, error) {
				_, _, asked, err := s.RecvTask()
				if err != nil {
					return SpokeEnd{}, err
				}
				return asked.SendAnswer(SpokeIndex(ctx), SpokeCount(ctx))
			})
		}
		if err := RunScatter(t.Context(), roles); err != nil {
			t.Fatal(err)
		}
	}
}

// A channel from a bubble is fatal outside it. One from outside would keep Wait from returning.
func TestSessionsInAndOutOfBubbles(t *testing.T) {
	for range manySessions {
		runAndKeep(t, func(context.Context) {})
		synctest.Test(t, func(t *testing.T) { runAndKeep(t, func(context.Context) { synctest.Wait() }) })
	}
}

func TestAnEndedSessionKeepsNothingOfTheUsersAlive(t *testing.T) {
	type key struct{}
	run := func() weak.Pointer[[64]byte] {
		value := new([64]byte)
		err := RunAdder(context.WithValue(t.Context(), key{}, value), withClient(func(ctx context.Context, s ClientStart) (ClientEnd, error) {
			value[0]++
			return adds(1)(ctx, s)
		}))
		if err != nil {
			t.Error(err)
		}
		return weak.Make(value)
	}
	// A pool holds its items through one collection. The goroutine of a role may outlast
	// its session by a moment, so a single value that survives proves nothing.
	const runs = 20
	survivors := 0
	for range runs {
		value := run()
		if runtime.GC(); value.Value() != nil {
			survivors++
		}
	}
	if survivors > runs/2 {
		t.Errorf("%d of %d values were still alive", survivors, runs)
	}
}
