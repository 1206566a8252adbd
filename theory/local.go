package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// This file is the last step of projection. The merger (see merge.go) has built the
// states of one role. Each is a set of nodes of the global type that the role cannot
// tell apart.

// localType returns the merger's states as a local type, with a node for each. The
// merger must have found no conflict.
func (m *merger) localType() *Type {
	t := &Type{Nodes: make([]Node, m.states.Len())}
	branches := make([]Branch, 0, len(m.messages))
	for s := range m.states.Len() {
		leader := m.leader(m.states.Key(s))
		if n := m.node(leader); m.part[leader] == own || n.IsEnd() {
			t.Nodes[s] = Node{From: n.From, To: n.To, Pos: n.Pos}
		}
		for _, next := range m.edges.Next(s) {
			branches = append(branches, Branch{m.messages[len(branches)], int(next)})
		}
		if count := len(m.edges.Next(s)); count > 0 {
			t.Nodes[s].Branches = branches[len(branches)-count:]
		}
	}
	for _, s := range m.severalSenders {
		t.Nodes[s].From = ""
	}
	m.nameStates(t)
	return t
}

// nameStates gives the names of each global node to at most one state: the one
// that the role is in when the protocol is at that node. If the node heads a
// loop, the role may be in that state only once, and in later rounds in one that
// also expects other labels. The names then go to the latter.
func (m *merger) nameStates(t *Type) {
	// These are worked out at the first name, since many types have none.
	var cyclic []bool        // for a state, whether it lies on a loop
	var isHead []bool        // for a node, whether a loop goes back to it
	var holders *graph.Graph // from a node to the cyclic states that hold it
	// Thousands of names on nodes of other roles would cost quadratic time, only
	// to pile up on a few states. So those are skipped once this many nodes have
	// been visited for them.
	effort := 4096 + 4*int(m.Len())
	for n := range m.Len() {
		names := m.node(n).Names
		if len(names) == 0 || m.part[n] == finished || m.part[n] == others && effort < 0 {
			continue
		}
		if cyclic == nil {
			cyclic = m.edges.Cyclic(graph.Everywhere)
			_, isHead = loopHeads(m.Graph)
		}
		set := m.closure([]int32{n})
		effort -= len(m.stack)
		state := m.states.Find(set)
		if isHead[n] && (state < 0 || !cyclic[state]) {
			if holders == nil {
				holders = graph.Invert(m.states.Len(), m.Len(), func(s int32) []int32 {
					if !cyclic[s] {
						return nil
					}
					return m.states.Key(s)
				})
			}
			states := holders.Next(set[0])
			if i := slices.IndexFunc(states, func(s int32) bool { return subset(set, m.states.Key(s)) }); i >= 0 {
				state = states[i]
			}
		}
		if state >= 0 {
			t.Nodes[state].Names = append(t.Nodes[state].Names, names...)
		}
	}
}

// subset reports whether the sorted set b has every element of a.
func subset(a, b []int32) bool {
	return !slices.ContainsFunc(a, func(x int32) bool {
		_, found := slices.BinarySearch(b, x)
		return !found
	})
}
