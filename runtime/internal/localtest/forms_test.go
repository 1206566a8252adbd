package localtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// lookup returns roles in which the asker gets each key, and checks who answered.
// The router sends keys that begin with "c" to the cache. The back ends record
// when they start and close.
func lookup(j *journal, keys ...string) LookupRoles {
	backEnd := func(name string) func(context.Context, CacheStart) (CacheEnd, error) {
		return func(_ context.Context, s CacheStart) (CacheEnd, error) {
			j.record(name + " started")
			return LoopCacheNext(s,
				func(m CacheNextGet) (CacheNext, error) { return m.Next.SendValue(m.Key) },
				func(m CacheNextClosed) (CacheEnd, error) { j.record(name + " closed"); return m.Next, nil })
		}
	}
	return LookupRoles{
		Asker: func(_ context.Context, s AskerStart) (AskerEnd, error) {
			for _, key := range keys {
				asked, err := s.SendGet(key)
				if err != nil {
					return AskerEnd{}, err
				}
				var fromCache bool
				data, err := MatchAskerAfterGet(asked,
					func(m AskerAfterGetValueFromCache) (string, error) { s, fromCache = m.Next, true; return m.Data, nil },
					func(m AskerAfterGetValueFromStore) (string, error) { s = m.Next; return m.Data, nil })
				if err != nil {
					return AskerEnd{}, err
				} else if data != key || fromCache != (key[0] == 'c') {
					return AskerEnd{}, fmt.Errorf("for %s it got %s; from the cache: %t", key, data, fromCache)
				}
			}
			return s.SendBye()
		},
		Router: func(_ context.Context, s RouterStart) (RouterEnd, error) {
			return LoopRouterNext(s, route, func(m RouterNextBye) (RouterEnd, error) { return m.Next, nil })
		},
		Cache: backEnd("cache"),
		Store: backEnd("store"),
	}
}

func route(m RouterNextGet) (RouterNext, error) {
	if m.Key[0] == 'c' {
		return m.Next.SendGetToCache(m.Key)
	}
	return m.Next.SendGetToStore(m.Key)
}

func TestAnOptionalRoleStartsAtItsFirstMessageAndCloses(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		for keys, want := range map[string][]string{
			"":               nil,
			"s1 s2":          {"store closed", "store started"},
			"c1 s2 s3 c4 c5": {"cache closed", "cache started", "store closed", "store started"},
		} {
			for range 100 {
				var j journal
				err := RunLookup(t.Context(), lookup(&j, strings.Fields(keys)...), mode)
				if diff := cmp.Diff(want, slices.Sorted(slices.Values(j.facts))); diff != "" || err != nil {
					t.Fatalf("for the keys %q, error: %v\n%s", keys, err, diff)
				}
			}
		}
	})
}

func TestAFailureIsNeverAClosing(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		var j journal
		roles := lookup(&j, "c1")
		roles.Router = func(_ context.Context, s RouterStart) (RouterEnd, error) {
			return LoopRouterNext(s, route, func(m RouterNextBye) (RouterEnd, error) { return m.Next, io.EOF })
		}
		wantFailure(t, RunLookup(t.Context(), roles, mode), "router", io.EOF, "")
		if diff := cmp.Diff([]string{"cache started"}, j.facts); diff != "" {
			t.Error(diff)
		}
	})
}

// With a window, the order may have ended while its Refund is still on the way.
func TestAMessageInFlightComesBeforeClosing(t *testing.T) {
	for seed := range uint64(100) {
		var j journal
		player := jobs.Player{Record: j.record, Patience: time.Hour, Step: func(context.Context, string, int) error { return io.EOF }}
		err := jobs.RunSaga(t.Context(), player.Saga(), session.WithWindow(4), session.WithScheduler(seed))
		if err != nil || !j.has("refunded") {
			t.Fatalf("seed %d: error %v after %q", seed, err, j.facts)
		}
	}
}

func TestSeveralPeersAllocateNothing(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		roles := lookup(new(journal))
		roles.Asker = func(_ context.Context, s AskerStart) (AskerEnd, error) {
			if allocs := testing.AllocsPerRun(1000, func() {
				asked, _ := s.SendGet("c")
				s, _ = MatchAskerAfterGet(asked, func(m AskerAfterGetValueFromCache) (AskerNext, error) { return m.Next, nil }, nil)
			}); allocs != 0 {
				t.Errorf("%v allocations for each round", allocs)
			}
			return s.SendBye()
		}
		if err := RunLookup(t.Context(), roles, mode); err != nil {
			t.Error(err)
		}
	})
}

func TestStandInsTellPeersApart(t *testing.T) {
	coverage, err := RehearseLookup(t.Context(), LookupRoles{}, LookupScript{Plan: session.Plan{
		Choose: func(cue session.Cue, _ []string) string { return map[string]string{"router": "Get to store"}[cue.From] },
	}})
	want := `runs: 100, cut short: 0, branches never taken: 4
	asker: Value from cache in state AskerAfterGet
	router: Get to cache in state RouterAfterGet
	cache: Get in state CacheNext
	cache: closed in state CacheNext`
	if diff := cmp.Diff(want, coverage.String()); diff != "" || err != nil {
		t.Errorf("error: %v\n%s", err, diff)
	}
}

// A turn is the chair's side of the each block of Rounds.
type turn = func(context.Context, int, ChairAfterOpenEach) (ChairAfterOpenEachEnd, error)

func listen(_ context.Context, member int, s ChairAfterOpenEach) (ChairAfterOpenEachEnd, error) {
	return MatchChairAfterOpenEach(s,
		func(m ChairAfterOpenEachSpeak) (ChairAfterOpenEachEnd, error) { return m.Next.SendNoted(m.N + member) },
		func(m ChairAfterOpenEachPass) (ChairAfterOpenEachEnd, error) { return m.Next, nil })
}

// rounds returns roles for three rounds. Each odd member speaks, and then votes
// with what it was told. The chair checks the votes.
func rounds(members int, fn turn) RoundsRoles {
	roles := RoundsRoles{Chair: func(_ context.Context, s ChairStart) (ChairEnd, error) {
		for range 3 {
			opened, err := s.SendOpen()
			if err != nil {
				return ChairEnd{}, err
			}
			heard, err := opened.Each(fn)
			if err != nil {
				return ChairEnd{}, err
			}
			var votes []int
			if votes, s, err = heard.RecvVote(); err != nil {
				return ChairEnd{}, err
			}
			for member, vote := range votes {
				if vote != member%2*2*member {
					return ChairEnd{}, fmt.Errorf("member %d voted %d", member, vote)
				}
			}
		}
		return s.SendAdjourn()
	}}
	member := func(ctx context.Context, s MemberStart) (MemberEnd, error) {
		return LoopMemberAgain(s, func(m MemberAgainOpen) (MemberAgain, error) {
			if MemberIndex(ctx)%2 == 0 {
				passed, _ := m.Next.SendPass()
				return passed.SendVote(0)
			}
			spoke, _ := m.Next.SendSpeak(MemberIndex(ctx))
			n, noted, _ := spoke.RecvNoted()
			return noted.SendVote(n)
		}, func(m MemberAgainAdjourn) (MemberEnd, error) { return m.Next, nil })
	}
	for range members {
		roles.Member = append(roles.Member, member)
	}
	return roles
}

func TestEachTalksToEveryMember(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		for _, members := range []int{1, 2, 3, 4, 1000} {
			if err := RunRounds(t.Context(), rounds(members, listen), mode); err != nil {
				t.Errorf("with %d members: %v", members, err)
			}
		}
	})
	if coverage, err := RehearseRounds(t.Context(), RoundsRoles{}, RoundsScript{}); err != nil || len(coverage.Missed) > 0 {
		t.Error(coverage, err)
	}
}

func TestEachRunsItsCallsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		err := RunRounds(t.Context(), rounds(4, func(ctx context.Context, member int, s ChairAfterOpenEach) (ChairAfterOpenEachEnd, error) {
			time.Sleep(time.Second)
			return listen(ctx, member, s)
		}))
		if took := time.Since(start); err != nil || took != 3*time.Second {
			t.Errorf("three rounds took %v; error: %v", took, err)
		}
	})
}

func TestAFaultyCallOfEachFailsTheHub(t *testing.T) {
	type end = ChairAfterOpenEachEnd
	var foreign atomic.Pointer[end]
	for name, c := range map[string]struct {
		fault func() (end, error)
		cause error
		words string
	}{
		"error":    {func() (end, error) { return end{}, io.EOF }, io.EOF, ""},
		"panic":    {func() (end, error) { panic(io.EOF) }, io.EOF, "panic: EOF"},
		"Goexit":   {func() (end, error) { runtime.Goexit(); return end{}, nil }, nil, "runtime.Goexit"},
		"zero End": {func() (end, error) { return end{}, nil }, session.ErrStaleState, "without the End"},
		"the End of another call": {func() (end, error) {
			if other := foreign.Load(); other != nil {
				return *other, nil
			}
			return end{}, nil
		}, session.ErrStaleState, "without the End"},
	} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, mode session.Option) {
				err := RunRounds(t.Context(), rounds(4, func(ctx context.Context, member int, s ChairAfterOpenEach) (end, error) {
					if member == 2 {
						return c.fault()
					}
					last, err := listen(ctx, member, s)
					foreign.Store(&last)
					return last, err
				}), mode)
				wantFailure(t, err, "chair", c.cause, c.words)
			})
		})
	}
	wantFailure(t, RunRounds(t.Context(), rounds(1, nil)), "chair", nil, "it gave Each no function")
}

func TestCancellingAnEachAtEveryMessage(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		for step := range 30 {
			ctx, cancel := context.WithCancel(t.Context())
			left := step
			err := RunRounds(ctx, rounds(3, listen), mode, session.WithObserver(func(session.Event) {
				left--
				if left < 0 {
					cancel()
				}
			}))
			cancel()
			if !errors.Is(err, context.Canceled) {
				t.Fatalf("cancelled after %d messages: %v", step, err)
			}
		}
	})
}

func TestADeadlineSaysWhoWaitedForWhat(t *testing.T) {
	stall := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	for want, run := range map[string]func(context.Context, session.Option) error{
		"role client: context deadline exceeded (also unfinished: server, audit); client was waiting for Sum from server; " +
			"audit was waiting for Note or Close from server": func(ctx context.Context, mode session.Option) error {
			roles := withClient(adds(1))
			roles.Server = func(ctx context.Context, s ServerStart) (ServerEnd, error) {
				return LoopServerLoop[ServerEnd](s, func(m ServerLoopAdd) (ServerLoop, error) {
					stall(ctx)
					return answer(m) // too late, so it is not listed as waiting
				}, nil)
			}
			return RunAdder(ctx, roles, mode)
		},
		"; chair was waiting for Speak or Pass from member[1]; member[0] was waiting for chair to take Vote": func(ctx context.Context, _ session.Option) error {
			roles := rounds(2, listen)
			roles.Member[1] = func(ctx context.Context, s MemberStart) (MemberEnd, error) {
				s.Recv()
				return MemberEnd{}, stall(ctx)
			}
			return RunRounds(ctx, roles)
		},
		"; asker was waiting for Value from cache or Value from store; router was waiting for Get or Bye from asker": func(ctx context.Context, mode session.Option) error {
			roles := lookup(new(journal), "c")
			roles.Cache = func(ctx context.Context, s CacheStart) (CacheEnd, error) {
				s.Recv()
				return CacheEnd{}, stall(ctx)
			}
			return RunLookup(ctx, roles, mode)
		},
	} {
		for _, mode := range []session.Option{nil, session.WithWindow(1)} {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				if err := run(ctx, mode); !errors.Is(err, context.DeadlineExceeded) || !strings.HasSuffix(err.Error(), want) {
					t.Errorf("got %v\nwant the ending %s", err, want)
				}
			})
		}
	}
}
