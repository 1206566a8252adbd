package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A merger projects a view by a subset construction, which computes the paper's
// "Coinductive projection" and "Coinductive merge relation" together. A state
// of the role is the set of nodes that may come next for all that it knows. It
// can be in that state only if those nodes agree on what it does.
type merger struct {
	*view
	matcher
	how    Projection
	budget budget

	states   intern.Table
	parent   []int32     // the state from which each was first reached
	edges    graph.Graph // between states
	messages []*Message  // of all edges, in order; nil for the edge from a loopHead
	// severalSenders lists the states that receive from more than one role.
	severalSenders []int32

	// loops is a union-find forest over the origins of the loopHeads that were
	// merged. Their variables are then the same up to renaming.
	loops map[int32]int32

	// stateAt has, plus one, the state that a single node leads to, once known.
	// Every branch of a loop leads back to its head, whose closure may be large.
	stateAt []int32

	// The result of the latest call of merge.
	branches []mergedBranch
	slots    map[actionKey]int // where an action was last put in branches

	// Scratch space of closure.
	visited    []int32
	visit      int32
	stack, set []int32
}

// A mergedBranch is one branch of a state, with the nodes that can follow it.
type mergedBranch struct {
	Step
	node int32 // the first node that has the branch
	next []int32
}

// An actionKey tells the branches of one state apart.
type actionKey struct{ peer, label string }

// A conflict is two nodes of one state that disagree.
type conflict struct{ state, a, b int32 }

func newMerger(v *view, how Projection, b budget) *merger {
	scratch := make([]int32, 2*v.Len())
	return &merger{view: v, matcher: matcher{}, how: how, budget: b, stateAt: scratch[:v.Len()], visited: scratch[v.Len():]}
}

// run builds the states breadth first, and stops at the first conflict.
func (m *merger) run() (*conflict, error) {
	m.edges, m.messages = *graph.New(int(m.Len()), int(m.Len())), make([]*Message, 0, m.Len())
	m.state([]int32{m.start}, -1)
	var next []int32
	for s := int32(0); s < m.states.Len(); s++ {
		if c := m.merge(s); c != nil {
			return c, nil
		}
		if m.nameSenders() {
			m.severalSenders = append(m.severalSenders, s)
		}
		next = next[:0]
		m.budget.payEdges(len(m.branches))
		for i := range m.branches {
			next = append(next, m.state(m.branches[i].next, s))
			m.messages = append(m.messages, m.branches[i].Message)
			if m.budget.err() != nil {
				break
			}
		}
		if err := m.budget.err(); err != nil {
			return nil, err
		}
		m.edges.Add(next...)
	}
	return nil, nil
}

// state returns the state that the role is in when the protocol is at one of the
// nodes, and adds it if it is new.
func (m *merger) state(nodes []int32, parent int32) int32 {
	nodes = slices.Compact(nodes)
	if len(nodes) == 1 && m.stateAt[nodes[0]] != 0 {
		return m.stateAt[nodes[0]] - 1
	}
	set := m.closure(nodes)
	s, added := m.states.Add(set)
	if added {
		m.budget.payState(len(set) * edgeWords) // each node has a branch to merge
		m.parent = append(m.parent, parent)
	}
	if len(nodes) == 1 {
		m.stateAt[nodes[0]] = s + 1
	}
	return s
}

// closure returns, sorted, the first nodes that matter to the role on the paths
// from the given ones. The result is valid until the next call.
func (m *merger) closure(nodes []int32) []int32 {
	m.visit++
	m.set, m.stack = m.set[:0], append(m.stack[:0], nodes...)
	for i := 0; i < len(m.stack); i++ {
		switch n := m.stack[i]; {
		case m.visited[n] == m.visit:
		case m.part[n] == others:
			m.visited[n] = m.visit
			m.stack = append(m.stack, m.Next(n)...)
		default:
			m.visited[n] = m.visit
			m.set = append(m.set, n)
		}
	}
	slices.Sort(m.set)
	return m.set
}

// leader returns the node of a state that the others are compared with: the
// first, or for an optional role the first at which it has not finished.
func (m *merger) leader(set []int32) int32 {
	if m.self.Optional {
		if i := slices.IndexFunc(set, func(n int32) bool { return m.part[n] != finished }); i >= 0 {
			return set[i]
		}
	}
	return set[0]
}

// merge sets m.branches to those of state s, or returns why it cannot.
func (m *merger) merge(s int32) *conflict {
	set := m.states.Key(s)
	leader := m.leader(set)
	for _, n := range set {
		if n != leader && !m.agree(leader, n) {
			return &conflict{s, leader, n}
		}
	}
	m.branches = m.branches[:0]
	switch m.part[leader] {
	case own:
		return m.mergeBranches(s, set)
	case loopHead:
		body := m.addBranch(Step{}, leader)
		for _, n := range set {
			body.next = append(body.next, m.Next(n)...)
		}
		m.uniteLoops(set)
	}
	return nil
}

// agree reports whether node b can be merged with the leader a of its state. If
// all nodes can, they can also be merged with each other, but for their payloads.
func (m *merger) agree(a, b int32) bool {
	x, y := m.node(a), m.node(b)
	switch {
	case m.part[a] != m.part[b]:
		return m.self.Optional && x.mayClose(m.self.Name)
	case m.part[a] == loopBack:
		return m.loop(m.origin[a]) == m.loop(m.origin[b])
	case m.part[a] != own:
		return true
	case m.how == CP || m.how == IP || x.To != m.self.Name || y.To != m.self.Name:
		return m.sameBranches(x, y)
	case x.From != y.From:
		return m.how == CF && m.whyAlone(x) == "" && m.whyAlone(y) == ""
	}
	// A value message stays the only message of its node. A role that sees a loss
	// goes on at once, so every node must say how.
	return x.isValue() == y.isValue() && (len(m.fallible) == 0 || x.Has(KindLost) == y.Has(KindLost) || ruleOff(ruleLossEverywhere))
}

// whyAlone says why the sender of n cannot be one of several that a state waits
// for, or returns "" if it can.
func (g *global) whyAlone(n *Node) string {
	switch {
	case g.role(n.From).Family:
		return n.From + " is a family"
	case g.fallible[n.From] && !ruleOff(ruleNoFallibleRival):
		return n.From + " can be lost"
	case n.isValue():
		return "the message from " + n.From + " has no label"
	}
	return ""
}

// mergeBranches unites the branches of the nodes of state s. The messages come
// first, and then the loss or the closing, if there is one.
func (m *merger) mergeBranches(s int32, set []int32) *conflict {
	closing, last := -1, -1 // indices in m.branches
	for _, n := range set {
		if m.part[n] == finished {
			if closing < 0 {
				closing, last = len(m.branches), len(m.branches)
				m.addBranch(Step{To: m.self.Name, Message: &Message{Kind: KindClosed, Pos: m.node(n).Pos}}, n)
			}
			m.branches[closing].next = append(m.branches[closing].next, n)
			continue
		}
		node := m.node(n)
		for i, next := range m.Next(n) {
			step := node.Step(i)
			j := m.branchFor(step, i, n, len(set) == 1)
			b := &m.branches[j]
			if !b.SamePayload(step.Message) {
				return &conflict{s, b.node, n}
			}
			b.next = append(b.next, next)
			if step.Kind == KindLost {
				last = j
			}
		}
	}
	if last >= 0 {
		b := m.branches[last]
		m.branches = append(slices.Delete(m.branches, last, last+1), b)
	}
	return nil
}

// branchFor returns the index in m.branches of the action of step, which is branch
// i of node n, and adds it if it is new. A node that is alone repeats no action.
func (m *merger) branchFor(step Step, i int, n int32, alone bool) int {
	if !alone {
		has := func(i int) bool { return i < len(m.branches) && m.branches[i].sameAction(step) }
		if has(i) {
			return i
		}
		// Slots left by earlier states fail the test, so the map is never cleared.
		key := actionKey{step.Peer(m.self.Name), step.Label}
		if j := m.slots[key]; has(j) {
			return j
		}
		if m.slots == nil {
			m.slots = map[actionKey]int{}
		}
		m.slots[key] = len(m.branches)
	}
	m.addBranch(step, n)
	return len(m.branches) - 1
}

// addBranch appends a branch, and reuses the space of an earlier state's.
func (m *merger) addBranch(step Step, node int32) *mergedBranch {
	m.branches = slices.Grow(m.branches, 1)[:len(m.branches)+1]
	b := &m.branches[len(m.branches)-1]
	*b = mergedBranch{step, node, b.next[:0]}
	return b
}

// nameSenders reports whether m.branches have several senders. If so, it makes
// each message name its own, since the state's node cannot.
func (m *merger) nameSenders() bool {
	several := false
	for i := 1; i < len(m.branches) && !several; i++ {
		several = m.branches[i].From != m.branches[0].From && m.branches[i].Kind == KindMessage
	}
	for i := 0; several && i < len(m.branches); i++ {
		m.branches[i].Message = m.branches[i].addressed()
	}
	return several
}

// uniteLoops records that the loopHeads of one state stand for one loop.
func (m *merger) uniteLoops(heads []int32) {
	if m.loops == nil {
		m.loops = map[int32]int32{}
	}
	root := m.loop(m.origin[heads[0]])
	for _, n := range heads[1:] {
		if other := m.loop(m.origin[n]); other != root {
			m.loops[other] = root
		}
	}
}

// loop returns the representative of the loops that were united with origin's.
func (m *merger) loop(origin int32) int32 {
	for {
		next, merged := m.loops[origin]
		if !merged {
			return origin
		}
		origin = next
	}
}
