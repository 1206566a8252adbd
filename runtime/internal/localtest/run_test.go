package localtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// The audit never receives, so the server is held at its first note, or at the
// first that the window has no room for.
func TestASendWaitsForThePeer(t *testing.T) {
	for _, window := range []int{0, 1, 5} {
		synctest.Test(t, func(t *testing.T) {
			notes := 0
			roles := withClient(adds(10))
			roles.Server = func(_ context.Context, s ServerStart) (ServerEnd, error) {
				return LoopServerLoop(s, func(m ServerLoopAdd) (next ServerLoop, err error) {
					if next, err = answer(m); err == nil {
						notes++
					}
					return next, err
				}, func(m ServerLoopBye) (ServerEnd, error) { return m.Next.SendClose() })
			}
			roles.Audit = func(context.Context, AuditStart) (AuditEnd, error) {
				synctest.Wait()
				return AuditEnd{}, io.EOF
			}
			if err := RunAdder(t.Context(), roles, session.WithWindow(window)); !errors.Is(err, io.EOF) || notes != window {
				t.Errorf("with a window of %d, %d sends returned; error: %v", window, notes, err)
			}
		})
	}
}

// The client uses Send and Recv<Label>, the server the loop helper, and the audit Match.
func TestAMessageAllocatesNothing(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		err := RunAdder(t.Context(), withClient(func(_ context.Context, s ClientStart) (_ ClientEnd, err error) {
			if allocs := testing.AllocsPerRun(1000, func() { _, s, err = add(s, 1000, 2000) }); allocs != 0 {
				t.Errorf("%v allocations for each round", allocs)
			}
			return s.SendBye()
		}), mode)
		if err != nil {
			t.Error(err)
		}
	})
}

func TestTheLoopHelperKeepsItsStack(t *testing.T) {
	var depths []int
	err := RunRetry(t.Context(), RetryRoles{
		Caller: func(_ context.Context, s CallerStart) (CallerEnd, error) {
			called, err := s.SendCall()
			if err != nil {
				return CallerEnd{}, err
			}
			return LoopCallerTryAfterCall(called,
				func(m CallerTryAfterCallBusy) (session.Step[CallerTryAfterCall, CallerEnd], error) {
					again, err := m.Next.SendCall()
					return session.Continue[CallerEnd](again), err
				},
				func(m CallerTryAfterCallDone) (CallerEnd, error) { return m.Next, nil })
		},
		Callee: func(_ context.Context, s CalleeStart) (CalleeEnd, error) {
			return LoopCalleeTry(s,
				func(m CalleeTryCall) (session.Step[CalleeTry, CalleeEnd], error) {
					if depths = append(depths, runtime.Callers(0, make([]uintptr, 64))); len(depths) < 100 {
						next, err := m.Next.SendBusy()
						return session.Continue[CalleeEnd](next), err
					}
					end, err := m.Next.SendDone()
					return session.Break[CalleeTry](end), err
				},
				func(m CalleeTryQuit) (CalleeEnd, error) { return m.Next, nil })
		},
	})
	if err != nil || len(depths) != 100 || depths[0] != depths[99] {
		t.Errorf("error: %v; stack depths: %v", err, depths)
	}
}

func TestASeedFixesTheOrderOfARun(t *testing.T) {
	orderOf := func(seed uint64) string {
		var order []string
		step := func(role string) { order = append(order, role) } // no lock: roles take turns
		roles := withClient(func(ctx context.Context, s ClientStart) (ClientEnd, error) {
			defer step("client")
			return adds(3)(ctx, s)
		})
		if err := RunAdder(t.Context(), roles, session.WithScheduler(seed), record(&order)); err != nil {
			t.Fatal(err)
		}
		return strings.Join(order, "\n")
	}
	orders := map[string]bool{}
	for seed := range uint64(50) {
		order := orderOf(seed)
		if orders[order] = true; order != orderOf(seed) {
			t.Fatalf("seed %d gave two runs", seed)
		}
	}
	if len(orders) < 2 {
		t.Error("every seed gave the same run")
	}
}

func hub(ctx context.Context, s HubStart) (HubEnd, error) {
	asked, err := s.SendTask(func(member int) (int, string) { return 10 * member, fmt.Sprint("task", member) })
	if err != nil {
		return HubEnd{}, err
	}
	members, ids, end, err := asked.RecvAnswer()
	if err == nil && (!slices.Equal(members, []int{0, 1, 2}) || !slices.Equal(ids, []int{0, 10, 20}) || SpokeIndex(ctx) != -1) {
		err = fmt.Errorf("got the members %v and the ids %v", members, ids)
	}
	return end, err
}

func spoke(ctx context.Context, s SpokeStart) (SpokeEnd, error) {
	id, name, asked, err := s.RecvTask()
	if err != nil {
		return SpokeEnd{}, err
	} else if name != fmt.Sprint("task", SpokeIndex(ctx)) || SpokeCount(ctx) != 3 {
		return SpokeEnd{}, fmt.Errorf("got %s among %d", name, SpokeCount(ctx))
	}
	return asked.SendAnswer(SpokeIndex(ctx), id)
}

func TestAFamily(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		roles := ScatterRoles{Hub: hub}
		roles.Spoke = append(roles.Spoke, spoke, spoke, spoke)
		if err := RunScatter(t.Context(), roles, mode); err != nil {
			t.Error(err)
		}
		roles.Spoke[1] = func(context.Context, SpokeStart) (SpokeEnd, error) { return SpokeEnd{}, io.EOF }
		wantFailure(t, RunScatter(t.Context(), roles, mode), "spoke[1]", io.EOF, "")
	})
}

func Example_observers() {
	stable := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		} else if a.Key == "session" && a.Value.String() != "" {
			return slog.String(a.Key, "ID") // it is random
		}
		return a
	}
	logger := slog.New(slog.NewTextHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: stable}))
	var diagram session.Diagram
	err := RunAdder(context.Background(), withClient(adds(1)),
		session.WithObserver(session.LogTo(logger, slog.LevelInfo)), session.WithObserver(diagram.Observe))
	diagram.Observe(session.Event{From: "end", To: "client", Payload: []slog.Attr{slog.String("value", "a;#<b>\n")}})
	fmt.Print(err, "\n", &diagram)
	// Output:
	// level=INFO msg=message protocol=Adder session=ID from=client to=server label=Add payload.x=0 payload.y=10
	// level=INFO msg=message protocol=Adder session=ID from=server to=client label=Sum payload.n=10
	// level=INFO msg=message protocol=Adder session=ID from=server to=audit label=Note payload.n=10
	// level=INFO msg=message protocol=Adder session=ID from=client to=server label=Bye
	// level=INFO msg=message protocol=Adder session=ID from=server to=audit label=Close
	// <nil>
	// sequenceDiagram
	//	participant r0 as client
	//	participant r1 as server
	//	participant r2 as audit
	//	participant r3 as end
	//	r0->>r1: Add(x=0, y=10)
	//	r1->>r0: Sum(n=10)
	//	r1->>r2: Note(n=10)
	//	r0->>r1: Bye
	//	r1->>r2: Close
	//	r3->>r0: [a#59;#35;#60;b#62;#10;]
}
