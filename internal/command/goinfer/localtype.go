package goinfer

import (
	"cmp"
	"fmt"
	"go/token"
	"slices"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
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
	// afterBlock has, inside an each block, the states that follow the block. They
	// are the same for all its nodes, since a block has only one end.
	afterBlock []*state
}

// localType returns what the role's functions implement, or nil if that needs
// more nodes than the limit.
func (b *builder) localType(starts []*state, limit int) *theory.Type {
	b.nodes, b.queue, b.index = nil, nil, map[string]int{}
	b.nodeFor(subset{states: starts})
	for i := 0; i < len(b.queue); i++ {
		if i > limit && starts != nil {
			return nil
		}
		b.nodes = append(b.nodes, b.expand(b.queue[i]))
	}
	if b.role.mayNeverStart() {
		closed := theory.Branch{Message: &theory.Message{Kind: theory.KindClosed, To: b.role.Name}, Next: len(b.nodes)}
		b.nodes[0].Branches = append(b.nodes[0].Branches, closed)
		b.nodes = append(b.nodes, theory.Node{})
	}
	t := theory.Minimize(&theory.Type{Nodes: b.nodes})
	for i, n := range t.Nodes {
		t.Nodes[i].Names = n.Names[:min(1, len(n.Names))]
	}
	return t
}

// nodeFor returns the index of the node for s, and queues it if it is new.
func (b *builder) nodeFor(s subset) int {
	if node := &b.role.declared[s.declared]; node.IsEnd() || node.Has(theory.KindLeave) || !b.canFollow(s.states) {
		s.states = nil
	}
	key := fmt.Sprint(s.declared, idsOf(s.states), idsOf(s.afterBlock))
	if _, ok := b.index[key]; !ok {
		b.index[key], b.queue = len(b.queue), append(b.queue, s)
	}
	return b.index[key]
}

// idsOf returns the ids of the states in order, each once.
func idsOf(states []*state) (ids []int) {
	for _, s := range states {
		ids = append(ids, s.id)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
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
	declared := &b.role.declared[s.declared]
	next := make([]subset, len(declared.Branches))
	handlesSome := false
	for i, branch := range declared.Branches {
		next[i] = s.after(i, branch)
		handlesSome = handlesSome || branch.Kind != theory.KindClosed && next[i].isSeen()
	}
	var branches []theory.Branch
	for i, branch := range declared.Branches {
		switch {
		case s.states != nil && next[i].states == nil:
			// The code never sends it.
		case declared.To == b.role.Name && handlesSome && !next[i].isSeen():
			b.note(next[i].states[0].pos, "%s has no case for %s", b.role.Name, describeOmitted(declared, i))
		default:
			branch.Next = b.nodeFor(next[i])
			branches = append(branches, branch)
		}
	}
	node := theory.NewNode(declared.Pos, branches)
	node.Names = declared.Names
	return node
}

// after returns the subset that branch i of its declared node leads to.
func (s subset) after(i int, branch theory.Branch) subset {
	if branch.Kind == theory.KindLeave {
		return subset{declared: branch.Next, states: s.afterBlock}
	}
	next := subset{declared: branch.Next, afterBlock: s.afterBlock}
	for _, state := range s.states {
		next.states = appendNew(next.states, state.next[i])
		next.afterBlock = appendNew(next.afterBlock, state.afterBlock)
	}
	return next
}

// appendNew appends the states that the list lacks.
func appendNew(list, states []*state) []*state {
	for _, s := range states {
		if !slices.Contains(list, s) {
			list = append(list, s)
		}
	}
	return list
}

func (s subset) isSeen() bool {
	return slices.ContainsFunc(s.states, func(state *state) bool { return state.seen })
}

// describeOmitted names branch i of a receiving node, and says what follows from
// leaving it out.
func describeOmitted(node *theory.Node, i int) string {
	switch step := node.Step(i); {
	case step.Kind == theory.KindLost:
		return goapi.LostCase + ", so its type does not survive the loss of " + step.From
	case step.Kind == theory.KindClosed:
		return goapi.ClosedCase + ", so its type cannot end there"
	case node.From == "":
		return step.Label + " from " + step.From + ", so its type does not receive it"
	default:
		return cmp.Or(step.Label, "the value") + ", so its type does not receive it"
	}
}
