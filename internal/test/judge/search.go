package judge

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory"
)

// A space is the states that a session can reach, numbered breadth first.
type space struct {
	*system
	transitions [][]transition // from each state
	cameFrom    []origin       // for each state, the end of a shortest run to it
	waiting     []threadSet    // in each state, the threads that must move again
}

// A transition is a move to a numbered state, or to none if it fails the session.
type transition struct {
	event
	target int
	fair   bool
}

// An origin is the state from which another was first reached, and by which event.
type origin struct {
	state int
	event event
}

// A threadSet has a bit for each thread.
type threadSet uint64

// search explores sys, and returns what it has seen even with an error.
func search(sys *system) (*space, error) {
	if len(sys.threads) > 64 {
		panic("judge: a session has more than 64 threads")
	}
	sp := &space{system: sys, cameFrom: []origin{{state: none}}}
	states := []*state{sys.initial()}
	numbers := map[string]int{states[0].key(): 0}
	for i := 0; i < len(states); i++ {
		if len(states) > sys.MaxStates {
			return sp, ErrTooLarge
		}
		v := view{sys, states[i]}
		states[i] = nil
		moves, violated, victim := v.moves()
		if violated != "" {
			return sp, sp.fault(violated, victim, sp.runTo(i))
		}
		if !slices.ContainsFunc(moves, func(m move) bool { return m.fair }) && !v.finished() {
			return sp, sp.fault(DeadlockFreedom, none, sp.runTo(i))
		}
		transitions := make([]transition, len(moves))
		for k, m := range moves {
			transitions[k] = transition{m.event, none, m.fair}
			if m.target == nil {
				continue
			}
			key := m.target.key()
			if _, seen := numbers[key]; !seen {
				numbers[key] = len(states)
				states, sp.cameFrom = append(states, m.target), append(sp.cameFrom, origin{i, m.event})
			}
			transitions[k].target = numbers[key]
		}
		sp.transitions, sp.waiting = append(sp.transitions, transitions), append(sp.waiting, v.waitingThreads())
	}
	for t := range sys.threads {
		if i := sp.starvation(t); i != none {
			return sp, sp.fault(Liveness, sys.threads[t].process, sp.runTo(i))
		}
	}
	return sp, nil
}

// finished reports whether every survivor has ended and taken all its messages.
func (v view) finished() bool {
	for p := range v.processes {
		for from := range v.processes {
			if !v.crashed[p] && (!v.done(p) || v.queues[v.pair(from, p)] != "") {
				return false
			}
		}
	}
	return true
}

// waitingThreads returns the threads that liveness is about. A hub's main thread
// is none of them inside a block, where its other threads stand for it.
func (v view) waitingThreads() (set threadSet) {
	for t, th := range v.threads {
		if v.done(t) || v.processes[th.process].Optional || v.lost(th.process) {
			continue
		}
		if inBlock := v.node(t).Has(theory.KindEnter) && v.at[t].served > 0; !inBlock {
			set |= 1 << t
		}
	}
	return set
}

// starvation returns a state on a fair cycle in which thread t waits and never
// moves, or none. A cycle is fair if each thread that can move all along does so.
// If any cycle is, so is one through the whole of its strongly connected component.
func (sp *space) starvation(t int) int {
	var g graph.Graph
	for _, transitions := range sp.transitions {
		var targets []int32
		for _, tr := range transitions {
			if tr.thread != t && tr.target != none {
				targets = append(targets, int32(tr.target))
			}
		}
		g.Add(targets...)
	}
	component, count := g.Components(func(i int32) bool { return sp.waiting[i]&(1<<t) != 0 })
	moved, disabled := make([]threadSet, count), make([]threadSet, count)
	for i, c := range component {
		if c < 0 {
			continue
		}
		var enabled threadSet
		for _, tr := range sp.transitions[i] {
			if tr.fair {
				enabled |= 1 << tr.thread
			}
			if tr.thread != t && tr.target != none && component[tr.target] == c {
				moved[c] |= 1 << tr.thread
			}
		}
		disabled[c] |= ^enabled
	}
	return slices.IndexFunc(component, func(c int32) bool {
		return c >= 0 && moved[c] != 0 && ^(moved[c]|disabled[c]) == 0
	})
}

func (sp *space) runTo(state int) (run []event) {
	for o := sp.cameFrom[state]; o.state != none; o = sp.cameFrom[o.state] {
		run = append(run, o.event)
	}
	slices.Reverse(run)
	return run
}

func (sys *system) fault(violated Property, victim int, run []event) *Fault {
	f := &Fault{Property: violated, Options: sys.Options}
	if victim != none {
		f.Role = sys.processes[victim].name
	}
	for _, e := range run {
		f.Run = append(f.Run, sys.describe(e))
	}
	return f
}

func (sys *system) describe(e event) string {
	p := sys.processes[sys.threads[e.thread].process]
	switch {
	case e.kind == crashes:
		return p.name + " crashes"
	case e.peer == none:
		return e.step.String()
	}
	switch peer := sys.processes[e.peer].name; {
	case e.kind == givesUp:
		return fmt.Sprintf("%s gives up on %s", p.name, peer)
	case e.kind == failsSession:
		return fmt.Sprintf("%s fails the session, as %s is lost", p.name, peer)
	case e.step.Kind == theory.KindLost:
		return fmt.Sprintf("%s finds that %s is lost", p.name, peer)
	case e.step.From == p.Name:
		return fmt.Sprintf("%s sends %s to %s", p.name, e.step.Message, peer)
	default:
		return fmt.Sprintf("%s receives %s from %s", p.name, e.step.Message, peer)
	}
}
