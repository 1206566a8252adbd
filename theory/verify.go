package theory

import "slices"

// Verdicts says which properties a context has. Live implies all the others.
//
// They hold whenever fallible roles are lost. A run in which a role waits for a lost
// one with no "if lost" fails the session, and so leaves no role waiting.
type Verdicts struct {
	// Safe: when two roles wait for each other, the receiver accepts whatever
	// the sender may send. If a role waits for several senders, at most one of
	// them can be ready, and none is fallible.
	Safe bool
	// DeadlockFree: when nothing more can happen, every role has ended or is lost.
	// It is also false for a context with a race that is too large to decide this.
	DeadlockFree bool
	// Live: the context is weakly live, and every role that waits and is not
	// optional is served in the end, whatever the roles choose.
	Live bool
	// WeaklyLive: the context is safe, and every role that waits is served if
	// the roles choose well. An optional role may instead wait to receive from
	// roles that loop for ever.
	WeaklyLive bool
	// Witnesses is empty if the context is live. Otherwise it shows each
	// distinct cause: races, mismatches, then roles that are blocked for good, then
	// loops that starve a role. A role that only waits for one of those has no
	// witness of its own.
	Witnesses Diagnostics
}

// Verify decides the four properties of c. The error, if any, is a *LimitError.
func Verify(c *Context, limit Limit) (*Verdicts, error) { return Checker{Limit: limit}.Verify(c) }

// Verify is the function [Verify] with the limit of k. It may also be cancelled.
func (k Checker) Verify(c *Context) (*Verdicts, error) {
	verdicts, _, err := k.verify(c)
	return verdicts, err
}

// verify is Verify, and also returns the space that it explored.
func (k Checker) verify(c *Context) (*Verdicts, *space, error) {
	sp := newSpace(newMachine(c, atAnyTime), searchOrder{split: true}, k.budget(c.Pos, "checking "+c.Name))
	if _, err := sp.explore(nil); err != nil {
		return nil, nil, err
	}
	if !sp.extended {
		return newProgress(sp).verdicts(), sp, nil
	}
	races, err := sp.findRaces()
	if err != nil {
		return nil, nil, err
	}
	// After a race, one order no longer stands for all, so no other fault is looked
	// for. Only freedom from deadlock does not follow from the race.
	if faults := append(fallibleRivals(c), races...); faults != nil {
		return &Verdicts{DeadlockFree: sp.neverDeadlocks(), Witnesses: capped(faults)}, sp, nil
	}
	return newProgress(sp).extendedVerdicts(), sp, nil
}

// neverDeadlocks reports whether a search of all interleavings finds no deadlock. It
// returns false if there are too many to search.
func (m *machine) neverDeadlocks() bool {
	return m.searchAll(func(v vector, _ int, _ func() []event) bool {
		waits := func(role int32) bool { return m.local(m.stateOf(v, role)).phase.waiting() }
		return m.nextReady(v, 0) != nobody || !slices.ContainsFunc(count(len(m.automata)), waits) || m.hasFailed(v)
	})
}

// verdicts judges a context that has only the paper's forms.
func (p *progress) verdicts() *Verdicts {
	starved := p.starved()
	safe := !slices.Contains(p.mismatched, true)
	if safe && len(starved) == 0 {
		return &Verdicts{Safe: true, DeadlockFree: true, Live: true, WeaklyLive: true}
	}

	_, deadlock := p.runToStop(func(s int32) bool { return len(p.states.Key(s)) > keyWords })
	v := &Verdicts{Safe: safe, DeadlockFree: !deadlock, WeaklyLive: safe}
	causes := &causes{progress: p}
	causes.findStuck(func(int32) []int32 { return starved })
	bypassed := p.bypassedByLoops()
	for _, role := range starved {
		explain := bypassed[role] && !causes.enough(starvation)
		if !v.WeaklyLive && !explain {
			continue
		}
		blocked := p.blockedForGood(role)
		v.WeaklyLive = v.WeaklyLive && blocked == nil
		if explain {
			causes.findLoop(role, blocked)
		}
	}
	v.Witnesses = causes.witnesses()
	return v
}

// extendedVerdicts judges a context that has other forms, and no race.
func (p *progress) extendedVerdicts() *Verdicts {
	v := &Verdicts{Safe: !slices.Contains(p.mismatched, true), DeadlockFree: true}
	blocked, suspects := p.blockedRoles(), p.starved()
	for s, roles := range blocked {
		v.DeadlockFree = v.DeadlockFree && len(p.edges.Next(s)) > 0
		suspects = append(suspects, roles...)
	}
	v.WeaklyLive = v.Safe && len(blocked) == 0
	if !v.Safe || len(suspects) > 0 {
		causes := &causes{progress: p}
		causes.findStuck(func(s int32) []int32 { return blocked[s] })
		bypassed := p.bypassedByLoops()
		slices.Sort(suspects)
		for _, role := range slices.Compact(suspects) {
			if bypassed[role] && !causes.enough(starvation) {
				causes.findLoop(role, p.blockedForGood(role))
			}
		}
		v.Witnesses = causes.witnesses()
	} else {
		v.Witnesses = capped(p.starvedMembers())
	}
	v.Live = v.Safe && len(suspects) == 0 && v.Witnesses == nil
	return v
}
