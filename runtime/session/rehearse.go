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
	// returns "", the choice is random.
	Choose func(cue Cue, labels []string) string
}

// A Cue is what a script knows when a stand-in is about to send.
type Cue struct {
	// From is the stand-in and To its peer, as in "worker[2]". When a label is
	// chosen for a family, To is its first member.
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
	taken    map[*Branch]bool
}

// A take is one run of a rehearsal. Its roles take turns, so it needs no lock.
type take struct {
	*rehearsal
	random *rand.Rand
	events []Event
}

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
		t := &take{rehearsal: r, random: rand.New(rand.NewPCG(seed, 1))}
		c.Runs++
		if err := t.run(ctx, seed, opts); errors.Is(err, errCutShort) {
			c.CutShort++
		} else if err != nil {
			failure = fmt.Errorf("%w\nreplay it with session.Plan{Seed: %d, Runs: 1}; the run was:%s", err, seed, t.transcript())
		}
	}
	c.Missed = r.missed()
	return c, failure
}

func (t *take) run(ctx context.Context, seed uint64, opts []Option) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	cast := make([][]Func, len(t.roles))
	for role, members := range t.roles {
		if len(members) == 0 {
			members = make([]Func, 1+t.random.IntN(largestStandInFamily))
		}
		for _, fn := range members {
			if fn == nil {
				fn = t.standIn(role)
			}
			cast[role] = append(cast[role], t.recorded(fn))
		}
	}
	record := WithObserver(func(e Event) {
		if t.events = append(t.events, e); len(t.events) > t.MaxMessages {
			cancel(errCutShort)
		}
	})
	return Run(ctx, t.protocol, cast, append(slices.Clip(opts), record, WithScheduler(seed))...)
}

func (t *take) transcript() string {
	if len(t.events) == 0 {
		return " no message"
	}
	var b strings.Builder
	for _, e := range t.events {
		b.WriteString("\n\t" + e.String())
	}
	return b.String()
}
