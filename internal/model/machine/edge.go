package machine

import (
	"slices"
	"strconv"

	"github.com/mpstgen/mpstgen/theory"
)

// A pair is a node of the source, and the state that the role is in there.
type pair struct{ node, state int }

// An edge is a way on from a pair.
type edge struct {
	// node is where the source goes on, or -1 if that does not concern the role.
	node int
	// The transition is nil if the role makes no move.
	extension
	// index is that of the transition in its state, or -1 if it is made up.
	index int
}

// from returns the pair that e leads to from at.
func (e edge) from(at pair) pair {
	if e.transition == nil {
		return pair{e.node, at.state}
	}
	return pair{e.node, e.target()}
}

// edges returns the ways on from a pair.
//
// What follows an each block is reached in one step from the start of the block, and
// not from its end. So the names after a block do not depend on what is in it.
func (w *walk) edges(at pair) []edge {
	var edges []edge
	switch n := &w.source.Nodes[at.node]; {
	case n.Has(theory.KindEnter):
		edges = w.blockEdges(at)
	case !n.Has(theory.KindLeave):
		edges = w.branchEdges(at)
	}
	for i, e := range edges {
		if w.relevant != nil && !w.relevant[e.node] {
			edges[i].node = -1
		}
	}
	return edges
}

// branchEdges returns an edge for each branch of the node, apart from those that the
// machine lacks and those on which the role itself is lost.
func (w *walk) branchEdges(at pair) []edge {
	role, n := w.machine.Name, &w.source.Nodes[at.node]
	var edges []edge
	for i, b := range n.Branches {
		switch step := n.Step(i); {
		case step.Involves(role):
			wanted := transitionOf(role, step)
			if index, ok := w.index[wanted.from(at.state)]; ok {
				t := &w.machine.States[at.state].Transitions[index]
				edges = append(edges, edge{b.Next, extension{t, t.Kind == Each}, index})
			}
		case step.Kind != theory.KindLost || step.From != role:
			edges = append(edges, edge{node: b.Next})
		}
	}
	return edges
}

// blockEdges returns the edge into a block if the role takes part in it, and the edge
// past the block if it can end.
func (w *walk) blockEdges(at pair) []edge {
	n := &w.source.Nodes[at.node]
	isHub, isMember := n.From == w.machine.Name, n.To == w.machine.Name
	var edges []edge
	if isHub || isMember {
		edges = w.branchEdges(at)
	}
	end := w.source.EachEnd(at.node)
	if end < 0 {
		return edges
	}
	past := edge{node: w.source.Nodes[end].Branches[0].Next}
	switch {
	case isHub && edges != nil:
		past.transition = edges[0].transition
	case isMember:
		past.transition, past.index = w.memberSkip(at, end), -1
	}
	if past.transition == nil && (isHub || isMember) {
		return edges
	}
	return append(edges, past)
}

// memberSkip makes up the transition that a member's machine would have if it did a
// whole block in one move, as the hub does. The block begins at enter and ends at the
// node end. The result is nil if the member cannot get there.
func (w *walk) memberSkip(enter pair, end int) *Transition {
	seen := map[pair]bool{}
	for work := []pair{enter}; len(work) > 0; work = work[1:] {
		if at := work[0]; at.node == end {
			return w.skipTo(enter, at.state)
		}
		for _, e := range w.branchEdges(work[0]) {
			if next := e.from(work[0]); !seen[next] {
				seen[next] = true
				work = append(work, next)
			}
		}
	}
	return nil
}

// skipTo returns the one made-up transition from the state at enter to next. A member
// that does not know which of several blocks it is in may have more than one from the
// same state. The later ones get a number as their label, to keep their digests apart.
func (w *walk) skipTo(enter pair, next int) *Transition {
	known := w.skips[enter.state]
	if i := slices.IndexFunc(known, func(t *Transition) bool { return t.Next == next }); i >= 0 {
		return known[i]
	}
	t := &Transition{Kind: Each, Message: &theory.Message{Pos: w.source.Nodes[enter.node].Pos}, Next: next}
	if len(known) > 0 {
		t.Message.Label = strconv.Itoa(len(known))
	}
	w.skips[enter.state] = append(known, t)
	return t
}
