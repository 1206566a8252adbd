// Package jobs has four protocols that survive a lost role, with a function for
// each role and the invariant that each must keep. Tests run them in one process
// and in several, and make the fallible roles fail at every step.
package jobs

//go:generate go tool mpstgen --names short jobs.mpst

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// A Player has a method for each role.
type Player struct {
	// Step is called by each fallible role, named as in "worker[1]", before each
	// of its moves and after its last. Steps count from 0. The role fails with
	// the error that Step returns. It may be nil.
	Step func(ctx context.Context, role string, step int) error
	// Record is told each fact that the invariants are about, such as "charged".
	// Calls may overlap.
	Record func(fact string)
	// Patience is how long a role waits for a fallible peer before it gives up.
	Patience time.Duration
	// TakesTurns must be set under session.WithScheduler, where the boss's calls
	// cannot wait for each other. A job may then be left when all have ended.
	TakesTurns bool
}

// steps returns the function that a fallible role calls at each of its steps.
func (p Player) steps(ctx context.Context, role string) func() error {
	step := -1
	return func() error {
		step++
		if p.Step == nil {
			return nil
		}
		return p.Step(ctx, role, step)
	}
}

// exactlyOne returns an error unless the facts hold just one of the alternatives.
func exactlyOne(facts []string, alternatives ...string) error {
	found := 0
	for _, fact := range facts {
		if slices.Contains(alternatives, fact) {
			found++
		}
	}
	if found != 1 {
		return fmt.Errorf("want exactly one of %q in %q", alternatives, facts)
	}
	return nil
}
