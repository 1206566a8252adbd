package localtest

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func TestAFaultyRoleEndsTheSession(t *testing.T) {
	var foreign ClientEnd
	if err := RunAdder(t.Context(), withClient(func(_ context.Context, s ClientStart) (_ ClientEnd, err error) {
		foreign, err = s.SendBye()
		return foreign, err
	})); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		client func(ClientStart) (ClientEnd, error)
		cause  error
		words  string
		sent   int
	}{
		"error":       {func(ClientStart) (ClientEnd, error) { return ClientEnd{}, io.EOF }, io.EOF, "session Adder: role client: EOF", 0},
		"panic":       {func(ClientStart) (ClientEnd, error) { panic("boom") }, nil, "failure_test.go", 0},
		"error panic": {func(ClientStart) (ClientEnd, error) { panic(io.EOF) }, io.EOF, "panic: EOF", 0},
		"Goexit":      {func(ClientStart) (end ClientEnd, err error) { runtime.Goexit(); return }, nil, "runtime.Goexit", 0},
		"zero End":    {func(ClientStart) (ClientEnd, error) { return ClientEnd{}, nil }, session.ErrStaleState, "without the End", 0},
		"foreign End": {func(ClientStart) (ClientEnd, error) { return foreign, nil }, session.ErrStaleState, "without the End", 0},
		"End from a live token": {func(s ClientStart) (ClientEnd, error) {
			return ClientEnd{s.atClientLoop}, nil
		}, session.ErrStaleState, "without the End", 0},
		"state from a live token": {func(s ClientStart) (ClientEnd, error) {
			_, _, err := ClientLoopAfterAdd{s.atClientLoop}.RecvSum()
			return ClientEnd{}, err
		}, session.ErrStaleState, "does not allow", 0},
		"zero state": {func(ClientStart) (ClientEnd, error) { return ClientLoop{}.SendBye() }, session.ErrStaleState, "zero value", 0},
		"state used twice, error ignored": {func(s ClientStart) (ClientEnd, error) {
			asked, _ := s.SendAdd(1, 2)
			s.SendAdd(3, 4)
			_, s, _ = asked.RecvSum()
			end, _ := s.SendBye()
			return end, nil
		}, session.ErrStaleState, "used twice", 1},
	} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, mode session.Option) {
				var seen error
				sent := 0
				roles := withClient(func(_ context.Context, s ClientStart) (ClientEnd, error) { return c.client(s) })
				roles.Audit = func(ctx context.Context, s AuditStart) (end AuditEnd, err error) {
					end, seen = audit(ctx, s)
					return end, seen
				}
				err := RunAdder(t.Context(), roles, mode, session.WithObserver(func(e session.Event) {
					if e.From == "client" {
						sent++
					}
				}))
				wantFailure(t, err, "client", c.cause, c.words)
				if seen != err || sent > c.sent {
					t.Errorf("the client sent %d messages, and a waiting role got %v", sent, seen)
				}
			})
		})
	}
}

func TestAFailureCancelsTheContextOfEachRole(t *testing.T) {
	roles := withClient(func(context.Context, ClientStart) (ClientEnd, error) { return ClientEnd{}, io.EOF })
	roles.Server = func(ctx context.Context, _ ServerStart) (ServerEnd, error) {
		<-ctx.Done()
		return ServerEnd{}, ctx.Err()
	}
	wantFailure(t, RunAdder(t.Context(), roles), "client", io.EOF, "")
}

func TestCancellationAtEveryStep(t *testing.T) {
	const rounds = 3
	eachMode(t, func(t *testing.T, mode session.Option) {
		for range 50 {
			for step := 0; step <= 3*rounds+2; step++ {
				ctx, cancel := context.WithCancelCause(t.Context())
				left := step
				tick := func(session.Event) {
					left--
					if left < 0 {
						cancel(io.EOF)
					}
				}
				tick(session.Event{})
				err := RunAdder(ctx, withClient(adds(rounds)), mode, session.WithObserver(tick))
				failure, ok := errors.AsType[*session.Error](err)
				if !ok || failure.Role == "" || !errors.Is(err, context.Canceled) || !errors.Is(err, io.EOF) {
					t.Fatalf("cancelled after %d messages: %v", step, err)
				}
				cancel(nil)
			}
		}
	})
}

func TestADeadlineWakesWaitingRoles(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		defer cancel()
		err := RunAdder(ctx, withClient(func(ctx context.Context, s ClientStart) (ClientEnd, error) {
			<-ctx.Done()
			return s.SendBye()
		}), mode)
		wantFailure(t, err, "client", context.DeadlineExceeded, "also unfinished: server, audit")
	})
}

func TestOfTwoRacingGoroutinesOneWins(t *testing.T) {
	for range 1000 {
		var results [2]error
		err := RunAdder(t.Context(), withClient(func(_ context.Context, s ClientStart) (ClientEnd, error) {
			var wg sync.WaitGroup
			for i := range results {
				wg.Go(func() { _, results[i] = s.SendAdd(i, i) })
			}
			wg.Wait()
			return ClientEnd{}, nil
		}))
		wantFailure(t, err, "client", session.ErrStaleState, "used twice")
		if (results[0] == nil) == (results[1] == nil) || !errors.Is(errors.Join(results[:]...), session.ErrStaleState) {
			t.Fatalf("the two sends gave %v", results)
		}
	}
}

func TestAPanickingObserverFailsTheSession(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		err := RunAdder(t.Context(), withClient(adds(1)), mode, session.WithObserver(func(session.Event) { panic(io.EOF) }))
		if !errors.Is(err, io.EOF) {
			t.Error(err)
		}
	})
}

func TestMissingRoles(t *testing.T) {
	wantFailure(t, RunAdder(t.Context(), withClient(nil)), "client", nil, "no function")
	wantFailure(t, RunScatter(t.Context(), ScatterRoles{Hub: hub}), "spoke", nil, "at least one member")
}

// A send that returns nil was taken, however soon the sender then fails.
func TestAFailureDoesNotUndoADeliveredMessage(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		for range 500 {
			observed, handled := false, false
			roles := withClient(func(_ context.Context, s ClientStart) (ClientEnd, error) {
				runtime.Gosched()
				_, err := s.SendAdd(1, 2)
				return ClientEnd{}, errors.Join(err, io.EOF)
			})
			roles.Server = func(_ context.Context, s ServerStart) (ServerEnd, error) {
				_, err := s.Recv()
				handled = err == nil
				return ServerEnd{}, err
			}
			RunAdder(t.Context(), roles, mode, session.WithObserver(func(session.Event) { observed = true }))
			if observed != handled {
				t.Fatalf("the message was delivered: %t, and received: %t", observed, handled)
			}
		}
	})
}
