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
	plain  bool // receives must have the same labels, as sends must
	budget *budget

	states   intern.Table
	parent   []int32     // the state from which each was first reached
	edges    graph.Graph // between states
	messages []*Message  // of all edges, in order; nil for the edge from a loopHead

	// loops gives the loopHeads that were merged one number, by their origin.
	// Their variables are then the same up to renaming.
	loops map[int32]int32

	// stateAt has, plus one, the state that a single node leads to, once known.
	// Every branch of a loop leads back to its head, whose closure may be large.
	stateAt []int32

	// Scratch space.
	visited    []int32
	visit      int32
	stack, set []int32
	slots      map[string]int
	choices    []choice
}

// A choice is one label of a state, with the nodes that can follow it.
type choice struct {
	*Message
	from int32 // the first node that has the label
	next []int32
}

// A conflict is two nodes of one state that disagree.
type conflict struct{ state, a, b int32 }

func newMerger(v *view, plain bool, b budget) *merger {
	return &merger{view: v, matcher: matcher{}, plain: plain, budget: &b,
		stateAt: make([]int32, v.Len()), visited: make([]int32, v.Len()),
		slots: map[string]int{}, loops: map[int32]int32{}}
}

// run builds the states breadth first, and stops at the first conflict.
func (m *merger) run() (*conflict, error) {
	m.state([]int32{m.start}, -1)
	var next []int32
	for s := int32(0); s < m.states.Len(); s++ {
		if c := m.merge(s); c != nil {
			return c, nil
		}
		next = next[:0]
		m.budget.edges(len(m.choices))
		for _, c := range m.choices {
			next = append(next, m.state(c.next, s))
			m.messages = append(m.messages, c.Message)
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

func (m *merger) state(nodes []int32, parent int32) int32 {
	nodes = slices.Compact(nodes)
	if len(nodes) == 1 && m.stateAt[nodes[0]] != 0 {
		return m.stateAt[nodes[0]] - 1
	}
	set := m.closure(nodes)
	s, added := m.states.Add(set)
	if added {
		m.budget.state(len(set) * edgeWords) // each node has a branch to merge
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
		case m.kind[n] == foreign:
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

// merge sets m.choices to those of state s, or returns why it cannot.
func (m *merger) merge(s int32) *conflict {
	set := m.states.Key(s)
	first := set[0]
	for _, n := range set[1:] {
		if !m.agree(first, n) {
			return &conflict{s, first, n}
		}
	}
	m.choices = m.choices[:0]
	switch m.kind[first] {
	case own:
		return m.mergeLabels(s, set)
	case loopHead:
		body := m.addChoice(nil, first)
		for _, n := range set {
			body.next = append(body.next, m.Next(n)...)
		}
		m.identifyLoops(set)
	}
	return nil
}

// agree reports whether nodes a and b can be merged, as far as that does not
// depend on the other nodes of their state.
func (m *merger) agree(a, b int32) bool {
	if m.kind[a] != m.kind[b] {
		return false
	}
	x, y := m.node(a), m.node(b)
	switch m.kind[a] {
	case loopBack:
		return m.loop(m.origin[a]) == m.loop(m.origin[b])
	case own:
		if !x.samePair(y) {
			return false
		}
		if m.plain || x.From == m.role {
			return len(x.Branches) == len(y.Branches) && m.unmatched(x, y) == nil
		}
		// A value message stays the only branch of its node.
		return (x.Branches[0].Label == "") == (y.Branches[0].Label == "")
	}
	return true
}

// mergeLabels unites the branches of the nodes of state s.
func (m *merger) mergeLabels(s int32, set []int32) *conflict {
	for _, n := range set {
		for i, b := range m.node(n).Branches {
			c := m.choiceFor(b.Message, i, n, len(set) == 1)
			if !c.SamePayload(b.Message) {
				return &conflict{s, c.from, n}
			}
			c.next = append(c.next, m.Next(n)[i])
		}
	}
	return nil
}

// choiceFor returns the choice with the label of msg, which is branch i of node
// n, and adds one if there is none. A node that is alone repeats no label.
func (m *merger) choiceFor(msg *Message, i int, n int32, alone bool) *choice {
	if alone {
		return m.addChoice(msg, n)
	}
	has := func(i int) bool { return i < len(m.choices) && m.choices[i].Label == msg.Label }
	if has(i) {
		return &m.choices[i]
	}
	// Slots left by earlier states fail the test, so the map is never cleared.
	if i := m.slots[msg.Label]; has(i) {
		return &m.choices[i]
	}
	m.slots[msg.Label] = len(m.choices)
	return m.addChoice(msg, n)
}

// addChoice appends a choice, and reuses the space of an earlier state's.
func (m *merger) addChoice(msg *Message, from int32) *choice {
	m.choices = slices.Grow(m.choices, 1)[:len(m.choices)+1]
	c := &m.choices[len(m.choices)-1]
	*c = choice{msg, from, c.next[:0]}
	return c
}

func (m *merger) identifyLoops(heads []int32) {
	root := m.loop(m.origin[heads[0]])
	for _, n := range heads[1:] {
		if other := m.loop(m.origin[n]); other != root {
			m.loops[other] = root
		}
	}
}

func (m *merger) loop(origin int32) int32 {
	for {
		next, merged := m.loops[origin]
		if !merged {
			return origin
		}
		origin = next
	}
}
