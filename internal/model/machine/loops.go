package machine

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// Loops knows which transitions of a machine lead back to their own state.
//
// An each block is a machine of its own here. A loop around the block is no loop
// for the states inside, because every round runs the block afresh.
type Loops struct {
	states    []State
	component []int32 // the strongly connected component of each state

	// Scratch space for Returns, by state. Each call uses a new value of round,
	// so that it need not clear what earlier calls have left.
	round   int
	visited []int  // the last round that came to the state
	certain []bool // whether, in that round, every path from the state comes back
}

// FindLoops returns the loops of m.
func FindLoops(m *Machine) *Loops {
	var g graph.Graph
	var targets []int32
	for _, s := range m.States {
		targets = targets[:0]
		for _, t := range s.Transitions {
			targets = append(targets, int32(t.Next))
		}
		g.Add(targets...)
	}
	component, _ := g.Components(graph.Everywhere)
	return &Loops{states: m.States, component: component, visited: make([]int, len(m.States)), certain: make([]bool, len(m.States))}
}

// OnCycle reports whether the role can come back to the state.
func (l *Loops) OnCycle(state int) bool {
	return slices.ContainsFunc(l.states[state].Transitions, func(t Transition) bool {
		return l.component[t.Next] == l.component[state]
	})
}

// A Return says whether a transition leads back to the state that it leaves.
type Return int

// The answers of [Loops.Returns].
const (
	// Never says that no path leads back.
	Never Return = iota
	// Always says that every path leads back, in a bounded number of moves.
	Always
	// Sometimes says that one path leads back, while another does not or has an
	// inner loop, which may delay the return for ever.
	Sometimes
)

// Returns says, for each transition of the state, whether it leads back there.
func (l *Loops) Returns(state int) []Return {
	l.round++
	l.visited[state], l.certain[state] = l.round, true
	// A state counts as uncertain while its successors are searched, so a search
	// that meets it again has found an inner loop, and fails.
	var comesBack func(from int) bool
	comesBack = func(from int) bool {
		if l.visited[from] != l.round {
			l.visited[from], l.certain[from] = l.round, false
			l.certain[from] = l.component[from] == l.component[state] &&
				!slices.ContainsFunc(l.states[from].Transitions, func(t Transition) bool { return !comesBack(t.Next) })
		}
		return l.certain[from]
	}
	returns := make([]Return, len(l.states[state].Transitions))
	for i, t := range l.states[state].Transitions {
		switch {
		case l.component[t.Next] != l.component[state]:
			returns[i] = Never
		case comesBack(t.Next):
			returns[i] = Always
		default:
			returns[i] = Sometimes
		}
	}
	return returns
}
