package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// A Plan directs a rehearsal, which tests some roles against stand-ins for the
// others. The zero Plan is a good start.
type Plan struct {
	// Seed is the seed of the first run, and each run after it takes the next.
	// Zero means 1.
	Seed uint64
	// Runs is the number of runs. Zero means 100.
	Runs int
	// MaxMessages cuts a run short, which is not a failure: some protocols
	// never end. Zero means 1000.
	MaxMessages int
	// Choose returns which of the labels a stand-in sends. If it is nil or
	// returns "", the choice is random. Where the receiver has a branch for the
	// stand-in's loss, the last of the labels is "if lost". If a state has one
	// label for two peers, they read as in "Get to cache".
	Choose func(cue Cue, labels []string) string
}

// A Cue is what a script knows when a stand-in is about to send.
type Cue struct {
	// From is the stand-in and To its peer, as in "worker[2]". When a label is
	// chosen for a family, To is its first member, and among several receivers
	// it is the first of them.
	From, To string
	// Rand is seeded for this run.
	Rand *rand.Rand
	// Run holds the messages so far. Do not change it.
	Run []Event
}

// A Line is the scripted payload of one message of one role. It is for
// generated code.
type Line struct {
	role, message int
	fill          func(Cue, cell)
}

// NewLine returns a line, which has no effect unless given is true. It is for
// generated code.
func NewLine[P any](role, message int, given bool, payload func(Cue) P) Line {
	if !given {
		return Line{}
	}
	return Line{role, message, func(cue Cue, c cell) { c.(*box[P]).value = payload(cue) }}
}

// A rehearsal holds what all its runs share.
type rehearsal struct {
	Plan
	protocol *Protocol
	roles    [][]Func
	lines    map[[2]int]func(Cue, cell) // by role and message
	taken    map[*Branch]bool           // by any run
}

// A rehearsalRun is one session of a rehearsal. Its roles take turns on the
// scheduler, so it needs no lock.
type rehearsalRun struct {
	*rehearsal
	random   *rand.Rand
	events   []Event
	messages int // the events, and the messages that were dropped
	cancel   context.CancelCauseFunc

	// A stand-in that has chosen to be lost goes through with it only once its
	// receiver waits in a state with a branch for that. Any earlier or elsewhere,
	// the loss would fail the session, and test nothing.
	wantsLoss   map[direction]bool
	handlesLoss map[direction]bool
}

// A direction is the way of the next message between two roles.
type direction struct{ from, to string }

// largestStandInFamily is the most members of a family whose size is left open.
const largestStandInFamily = 3

var errCutShort = errors.New("the run reached Plan.MaxMessages")

// Rehearse plays many sessions under [WithScheduler], with a stand-in for each
// nil Func and each empty family. It is for generated code.
func Rehearse(ctx context.Context, p *Protocol, roles [][]Func, plan Plan, lines []Line, opts ...Option) (Coverage, error) {
	if plan.Runs < 0 || plan.MaxMessages < 0 {
		return Coverage{}, errors.New("session: a Plan's Runs and MaxMessages must not be negative")
	}
	plan.Seed, plan.Runs, plan.MaxMessages = cmp.Or(plan.Seed, 1), cmp.Or(plan.Runs, 100), cmp.Or(plan.MaxMessages, 1000)
	r := &rehearsal{plan, p, roles, map[[2]int]func(Cue, cell){}, map[*Branch]bool{}}
	for _, l := range lines {
		if l.fill != nil {
			r.lines[[2]int{l.role, l.message}] = l.fill
		}
	}
	var c Coverage
	var failure error
	for c.Runs < plan.Runs && failure == nil {
		seed := plan.Seed + uint64(c.Runs)
		run := &rehearsalRun{rehearsal: r, random: rand.New(rand.NewPCG(seed, 1)),
			wantsLoss: map[direction]bool{}, handlesLoss: map[direction]bool{}}
		c.Runs++
		if err := run.play(ctx, seed, opts); errors.Is(err, errCutShort) {
			c.CutShort++
		} else if err != nil {
			failure = fmt.Errorf("%w\nreplay it with session.Plan{Seed: %d, Runs: 1}; the run was:%s", err, seed, run.transcript())
		}
	}
	c.Missed = r.missed()
	return c, failure
}

// play runs one session.
func (run *rehearsalRun) play(ctx context.Context, seed uint64, opts []Option) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	run.cancel = cancel
	roles := make([][]Func, len(run.roles))
	for role, members := range run.roles {
		if len(members) == 0 {
			members = make([]Func, 1+run.random.IntN(largestStandInFamily))
		}
		for _, fn := range members {
			if fn == nil {
				fn = run.standIn
			}
			roles[role] = append(roles[role], fn)
		}
	}
	record := WithObserver(func(e Event) {
		delete(run.wantsLoss, direction{e.From, e.To})
		delete(run.handlesLoss, direction{e.From, e.To})
		run.events = append(run.events, e)
		run.countMessage()
	})
	opts = append(slices.Clip(opts), record, WithScheduler(seed), func(c *config) { c.rehearsal = run })
	s, err := newLocalSession(ctx, run.protocol, roles, opts)
	if err != nil {
		return err
	}
	err = s.run()
	// A branch may have covered for a tested role that failed. It has failed its
	// test all the same.
	for _, l := range s.losses() {
		if !errors.Is(l.err, errStandInLost) && !errors.Is(l.err, errGivenUp) {
			return l.err
		}
	}
	return err
}

// countMessage cuts the run short once it has had enough messages. Those to a lost
// role count too, or else a stream to one might never end.
func (run *rehearsalRun) countMessage() {
	if run.messages++; run.messages > run.MaxMessages {
		run.cancel(errCutShort)
	}
}

// transcript lists the messages of the run, for its error.
func (run *rehearsalRun) transcript() string {
	if len(run.events) == 0 {
		return " no message"
	}
	var b strings.Builder
	for _, e := range run.events {
		b.WriteString("\n\t" + e.String())
	}
	return b.String()
}
