package goinfer

import (
	"fmt"
	"go/token"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A builder turns the graph of a role's states into a local type, by the subset
// construction. Several places in the code may hold the state after the same
// messages, so each node of the type is a set of states.
type builder struct {
	role  *role
	note  func(pos token.Pos, format string, args ...any)
	nodes []theory.Node
	index map[string]int // of each subset in queue
	queue []subset       // every subset so far; nodes[i] is made from queue[i]
}

// A subset is one node of the inferred type: states that are all at the same node
// of the declared type. With no states, it behaves as that declared node does.
type subset struct {
	declared int
	states   []*state
}

// localType returns what the role's functions implement, or nil if that needs
// more nodes than the limit.
func (b *builder) localType(starts []*state, limit int) *theory.Type {
	b.nodes, b.queue, b.index = nil, nil, map[string]int{}
	b.nodeFor(subset{0, slices.Clone(starts)})
	for i := 0; i < len(b.queue); i++ {
		if i > limit && starts != nil {
			return nil
		}
		b.nodes = append(b.nodes, b.expand(b.queue[i]))
	}
	t := theory.Minimize(&theory.Type{Nodes: b.nodes})
	for i, n := range t.Nodes {
		t.Nodes[i].Names = n.Names[:min(1, len(n.Names))]
	}
	return t
}

// nodeFor returns the index of the node for s, and queues it if it is new.
func (b *builder) nodeFor(s subset) int {
	if b.role.declared[s.declared].IsEnd() || !b.canFollow(s.states) {
		s.states = nil
	}
	slices.SortFunc(s.states, func(x, y *state) int { return x.id - y.id })
	s.states = slices.Compact(s.states)
	key := fmt.Sprint(s.declared)
	for _, state := range s.states {
		key += fmt.Sprint(" ", state.id)
	}
	if _, ok := b.index[key]; !ok {
		b.index[key], b.queue = len(b.queue), append(b.queue, s)
	}
	return b.index[key]
}

// canFollow reports whether the code shows what comes after the states. If not, it
// gives a note that says why.
func (b *builder) canFollow(states []*state) bool {
	moves, escapes := false, false
	for _, s := range states {
		moves = moves || len(s.next) > 0
		if s.escape != "" {
			escapes = true
			b.note(s.escapePos, "cannot follow %s: its state is %s; from there on it has its declared type", b.role.Name, s.escape)
		}
	}
	if !moves && !escapes && states != nil {
		b.note(states[0].pos, "%s makes no move from the state that it gets here; from there on it has its declared type", b.role.Name)
	}
	return moves && !escapes
}

// expand returns the node for s: the declared node, with only the branches that
// the code takes.
func (b *builder) expand(s subset) theory.Node {
	node := b.role.declared[s.declared]
	declared := node.Branches
	after := make([][]*state, len(declared))
	for _, state := range s.states {
		for i := range declared {
			after[i] = append(after[i], state.next[i]...)
		}
	}
	isSeen := func(states []*state) bool { return slices.ContainsFunc(states, func(s *state) bool { return s.seen }) }
	receives := node.To == b.role.Name
	node.Branches = nil
	for i, branch := range declared {
		switch {
		case s.states != nil && after[i] == nil:
			// The code never sends it.
		case receives && !isSeen(after[i]) && slices.ContainsFunc(after, isSeen):
			b.note(after[i][0].pos, "%s has no case for %s, so its type does not receive it", b.role.Name, branch.Label)
		default:
			branch.Next = b.nodeFor(subset{branch.Next, after[i]})
			node.Branches = append(node.Branches, branch)
		}
	}
	return node
}
