package localtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// The tests in this file run in bubbles of package synctest, where time passes
// only when every goroutine waits, and a hang or a leak is an error.
const (
	patience = time.Second
	deadline = time.Minute
)

// A journal collects the facts that a jobs.Player records.
type journal struct {
	mu    sync.Mutex
	facts []string
}

func (j *journal) record(fact string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.facts = append(j.facts, fact)
}

func (j *journal) has(fact string) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Contains(j.facts, fact)
}

// A fault is one way for a role to go wrong, and the cause that it must give.
var faults = []struct {
	name   string
	happen func(context.Context) error
	cause  string
}{
	{"error", func(context.Context) error { return io.EOF }, "EOF"},
	{"panic", func(context.Context) error { panic("boom") }, "panic: boom"},
	{"Goexit", func(context.Context) error { runtime.Goexit(); return nil }, "runtime.Goexit"},
	{"stall", func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }, ""},
	{"stall, ignoring the context", func(context.Context) error { time.Sleep(2 * deadline); return nil }, ""},
}

func TestEachFallibleRoleFailsAtEveryStep(t *testing.T) {
	for _, job := range []struct {
		name     string
		run      func(context.Context, jobs.Player, ...session.Option) error
		check    func(facts []string) error
		fallible []string
		steps    int
		survives []int // the steps at which a branch must take the loss
	}{
		{"hold", func(ctx context.Context, p jobs.Player, opts ...session.Option) error {
			return jobs.RunHold(ctx, p.Hold(), opts...)
		}, func(facts []string) error {
			if len(facts) == 0 {
				return nil // the guest never picked a seat
			}
			return jobs.CheckHold(facts)
		}, []string{"guest"}, 4, []int{1, 2}},
		{"saga", func(ctx context.Context, p jobs.Player, opts ...session.Option) error {
			return jobs.RunSaga(ctx, p.Saga(), opts...)
		}, jobs.CheckSaga, []string{"shipping"}, 3, []int{0, 1}},
		{"queue", func(ctx context.Context, p jobs.Player, opts ...session.Option) error {
			return jobs.RunQueue(ctx, p.Queue(2), opts...)
		}, jobs.CheckQueue, []string{"worker[0]", "worker[1]"}, 2 * jobs.QueueLength, []int{0, 1}},
		{"quorum", func(ctx context.Context, p jobs.Player, opts ...session.Option) error {
			return jobs.RunWrite(ctx, p.Write(3), opts...)
		}, func(facts []string) error {
			if !slices.Contains(facts, "ok") {
				return errors.New("one lost replica of three has prevented a quorum")
			}
			return jobs.CheckWrite(facts, 3)
		}, []string{"replica[0]", "replica[1]", "replica[2]"}, 3, []int{0, 1}},
	} {
		t.Run(job.name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, mode session.Option) {
				scheduled := strings.HasSuffix(t.Name(), "/scheduler") || strings.HasSuffix(t.Name(), "/seeded")
				for _, fault := range faults {
					if scheduled && fault.cause == "" {
						continue // on the scheduler, a role that stalls holds up all others
					}
					for _, role := range job.fallible {
						for step := range job.steps {
							synctest.Test(t, func(t *testing.T) {
								var j journal
								var happened atomic.Bool
								var loss error
								player := jobs.Player{Record: j.record, Patience: patience, TakesTurns: scheduled}
								player.Step = func(ctx context.Context, at string, n int) error {
									if at != role || n != step {
										return nil
									}
									happened.Store(true)
									return fault.happen(ctx)
								}
								ctx, cancel := context.WithTimeout(t.Context(), deadline)
								defer cancel()
								err := job.run(ctx, player, mode, session.WithObserver(func(e session.Event) {
									if e.From == role && e.Lost != nil {
										loss = e.Lost
									}
								}))

								where := fmt.Sprintf("%s of %s at step %d", fault.name, role, step)
								if err := job.check(j.facts); err != nil {
									t.Errorf("%s: %v", where, err)
								}
								if slices.Contains(job.survives, step) && loss == nil {
									t.Errorf("%s: no branch took the loss", where)
								}
								// The session succeeds unless a loss is left that no branch took.
								if succeeds := !happened.Load() || loss != nil; succeeds != (err == nil) {
									t.Errorf("%s: the loss is %v, and the outcome %v", where, loss, err)
								}
								// A quorum may have given up on the role before its fault.
								if reported := fmt.Sprint(loss, err); happened.Load() && !strings.Contains(reported, "given up by leader") &&
									!(strings.Contains(reported, role) && strings.Contains(reported, fault.cause)) {
									t.Errorf("%s was reported as %s", where, reported)
								}
							})
						}
					}
				}
			})
		})
	}
}

func TestARoleThatIsGivenUpLearnsByWhom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var j journal
		roles := jobs.Player{Record: j.record, Patience: patience}.Saga()
		returned := false
		roles.Shipping = func(ctx context.Context, s jobs.ShippingStart) (jobs.ShippingEnd, error) {
			time.Sleep(2 * patience)
			if !j.has("rejected") || !j.has("refunded") {
				t.Errorf("the others have waited for the lost role: %q", j.facts)
			}
			_, _, err := s.RecvShip()
			for _, got := range []error{err, context.Cause(ctx), session.Lost(ctx, "shipping")} {
				wantFailure(t, got, "shipping", context.DeadlineExceeded, "given up by order")
			}
			returned = true
			return jobs.ShippingEnd{}, err
		}
		if err := jobs.RunSaga(t.Context(), roles); err != nil || !returned {
			t.Errorf("the outcome is %v, and Run has waited for the lost function: %t", err, returned)
		}
	})
}

// A slow role holds up the scheduler, but its message still comes too late.
func TestALateMessageIsNotTakenOnTheScheduler(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		err := RunDownload(t.Context(), DownloadRoles{
			Source: func(ctx context.Context, s SourceStart) (SourceEnd, error) {
				ctx, cancel := context.WithTimeout(ctx, patience)
				defer cancel()
				sent, _ := s.SendLast()
				return MatchSourceAfterLast(sent.Until(ctx),
					func(SourceAfterLastThanks) (SourceEnd, error) {
						return SourceEnd{}, errors.New("it took a late message")
					},
					func(m SourceAfterLastLost) (SourceEnd, error) { return m.Next, nil })
			},
			Reader: reader(func() { time.Sleep(2 * patience) }),
		}, session.WithScheduler(0), session.WithWindow(1))
		if err != nil {
			t.Error(err)
		}
	})
}

// reader returns a reader that calls beforeThanks before its last move.
func reader(beforeThanks func()) func(context.Context, ReaderStart) (ReaderEnd, error) {
	return func(_ context.Context, s ReaderStart) (ReaderEnd, error) {
		return LoopReaderMore(s,
			func(m ReaderMoreChunk) (ReaderMore, error) { return m.Next, nil },
			func(m ReaderMoreLast) (ReaderEnd, error) { beforeThanks(); return m.Next.SendThanks() })
	}
}

func TestAStreamEndsWhenItsReaderIsLost(t *testing.T) {
	eachMode(t, func(t *testing.T, mode session.Option) {
		var run []string
		var diagram session.Diagram
		err := RunDownload(t.Context(), DownloadRoles{
			Source: func(ctx context.Context, s SourceStart) (_ SourceEnd, err error) {
				for session.Lost(ctx, "reader") == nil {
					if s, err = s.SendChunk(1); err != nil {
						return SourceEnd{}, err
					}
				}
				sent, err := s.SendLast()
				if err != nil || session.Lost(ctx, "source") != nil {
					return SourceEnd{}, fmt.Errorf("a send to a lost role gave %v", err)
				}
				m, err := sent.Recv()
				lost, _ := m.(SourceAfterLastLost)
				wantFailure(t, lost.Err, "reader", io.EOF, "")
				return lost.Next, err
			},
			Reader: func(_ context.Context, s ReaderStart) (ReaderEnd, error) {
				_, err := s.Recv()
				return ReaderEnd{}, errors.Join(err, io.EOF)
			},
		}, mode, record(&run), session.WithObserver(diagram.Observe))
		if diff := cmp.Diff([]string{"source -> reader: Chunk(n=1)", "reader -> source: lost (EOF)"}, run); diff != "" || err != nil {
			t.Errorf("error: %v\n%s", err, diff)
		}
		if !strings.HasSuffix(diagram.String(), "\tr1--xr0: lost (EOF)\n") {
			t.Error(&diagram)
		}
	})
}

// The context of Until ends with the session's, and that is nobody's loss.
func TestACancellationIsNoLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var j journal
		ctx, cancel := context.WithTimeout(t.Context(), patience/2)
		defer cancel()
		player := jobs.Player{Record: j.record, Patience: patience, Step: func(ctx context.Context, _ string, step int) error {
			if step == 2 {
				<-ctx.Done()
			}
			return nil
		}}
		err := jobs.RunHold(ctx, player.Hold(), session.WithObserver(func(e session.Event) {
			if e.Lost != nil {
				t.Error(e)
			}
		}))
		wantFailure(t, err, "guest", context.DeadlineExceeded,
			"(also unfinished: desk, seats); desk was waiting for Pay from guest; seats was waiting for Sell or Free from desk")
	})
}

// Right waits for Hit with a context that a third goroutine cancels, and in every
// other round left sends it with one too.
func TestAMessageRacesUntil(t *testing.T) {
	const rounds = 100_000
	outcomes := map[string]int{}
	for round := range rounds {
		limit, cancel := context.WithCancel(context.Background())
		var hit, observed, leftHere, rightHere bool
		var sendErr, recvErr error
		opts := []session.Option{session.WithObserver(func(e session.Event) { observed = observed || e.Label == "Hit" })}
		if round%4 >= 2 {
			opts = append(opts, session.WithWindow(1)) // queues in place of a rendezvous
		}
		yield := func(times int) {
			for range times {
				runtime.Gosched()
			}
		}
		err := RunDuel(t.Context(), DuelRoles{
			Left: func(_ context.Context, s LeftStart) (LeftEnd, error) {
				if round%2 == 1 {
					s = s.Until(limit)
				}
				yield(round / 4 % 2)
				var sent LeftReport
				if sent, sendErr = s.SendHit(); sendErr != nil {
					return LeftEnd{}, sendErr
				}
				return sent.SendHere()
			},
			Right: func(_ context.Context, s RightStart) (RightEnd, error) {
				yield(round / 8 % 2)
				var next RightReport
				if next, recvErr = MatchRightStart(s.Until(limit),
					func(m RightStartHit) (RightReport, error) { hit = true; return m.Next, nil },
					func(m RightStartLost) (RightReport, error) { return m.Next, nil },
				); recvErr != nil {
					return RightEnd{}, recvErr
				}
				return next.SendHere()
			},
			Referee: func(_ context.Context, s RefereeStart) (RefereeEnd, error) {
				yield(round / 16 % 3)
				cancel()
				next, err := MatchRefereeStart(s,
					func(m RefereeStartHere) (RefereeLeft, error) { rightHere = true; return m.Next, nil },
					func(m RefereeStartLost) (RefereeLeft, error) { return m.Next, nil })
				if err != nil {
					return RefereeEnd{}, err
				}
				return MatchRefereeLeft(next,
					func(m RefereeLeftHere) (RefereeEnd, error) { leftHere = true; return m.Next, nil },
					func(m RefereeLeftLost) (RefereeEnd, error) { return m.Next, nil })
			},
		}, opts...)
		// Either the message has crossed and both are there, or just one is lost.
		if err != nil || hit != observed || leftHere != (sendErr == nil) || rightHere != (recvErr == nil) ||
			hit != (leftHere && rightHere) || !leftHere && !rightHere {
			t.Fatalf("round %d: outcome %v; taken %t, observed %t; left is here %t (%v), right is here %t (%v)",
				round, err, hit, observed, leftHere, sendErr, rightHere, recvErr)
		}
		outcomes[fmt.Sprintf("left %t, right %t", leftHere, rightHere)]++
	}
	if len(outcomes) != 3 {
		t.Errorf("the race did not go all three ways: %v", outcomes)
	}
}

func TestStandInsTakeLossBranches(t *testing.T) {
	var j journal
	player := jobs.Player{Record: j.record, Patience: time.Hour, TakesTurns: true}
	never := func(label string) session.Plan {
		return session.Plan{Choose: func(cue session.Cue, labels []string) string {
			labels = slices.DeleteFunc(labels, func(l string) bool { return l == label })
			return labels[cue.Rand.IntN(len(labels))]
		}}
	}
	want := func(missed ...session.Miss) func(session.Coverage, error) {
		return func(coverage session.Coverage, err error) {
			t.Helper()
			if diff := cmp.Diff(missed, coverage.Missed); diff != "" || err != nil {
				t.Errorf("error: %v\n%s", err, diff)
			}
		}
	}
	ctx := t.Context()
	want()(jobs.RehearseSaga(ctx, jobs.SagaRoles{Order: player.Order}, jobs.SagaScript{}))
	want()(jobs.RehearseSaga(ctx, jobs.SagaRoles{}, jobs.SagaScript{}))
	want()(jobs.RehearseHold(ctx, jobs.HoldRoles{Desk: player.Desk}, jobs.HoldScript{}, session.WithWindow(2)))
	want()(jobs.RehearseQueue(ctx, jobs.QueueRoles{Boss: player.Boss}, jobs.QueueScript{}))
	want()(jobs.RehearseQueue(ctx, jobs.QueueRoles{}, jobs.QueueScript{}))
	want()(jobs.RehearseWrite(ctx, jobs.WriteRoles{Leader: player.Leader}, jobs.WriteScript{}))
	want(session.Miss{Role: "order", State: "OrderAfterShip", Label: "if lost"})(
		jobs.RehearseSaga(ctx, jobs.SagaRoles{Order: player.Order}, jobs.SagaScript{Plan: never("if lost")}))

	// A tested role fails its rehearsal, even though a branch takes the loss.
	player.Step = func(context.Context, string, int) error { return io.EOF }
	_, err := jobs.RehearseSaga(ctx, jobs.SagaRoles{Shipping: player.Shipping}, jobs.SagaScript{})
	wantFailure(t, err, "shipping", io.EOF, "shipping -> order: lost (EOF)")
}

func TestARehearsalEndsThoughItsMessagesAreDropped(t *testing.T) {
	_, err := RehearseDownload(t.Context(), DownloadRoles{
		Reader: func(context.Context, ReaderStart) (ReaderEnd, error) { return ReaderEnd{}, io.EOF },
	}, DownloadScript{Plan: session.Plan{Choose: func(session.Cue, []string) string { return "Chunk" }}})
	wantFailure(t, err, "reader", io.EOF, "")
}
