package version

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// maxRelabelled bounds the labels that a union replaces. Each costs a search of
// both types, and a change that needs more is better made as another protocol.
const maxRelabelled = 16

// noNode is the side of a pair that is missing, where only one of the two types
// has the branch that leads there.
const noNode = -1

// A union lays two global types over each other, so that a type between the two
// can be built, with some branches of each.
type union struct {
	old, next *theory.Type
	// pairs holds the nodes of old and next that one run leads to, shorter runs
	// first. The two nodes of each pair are compatible.
	pairs []pair
	// relabelled maps each label that was made up for next to the one it replaces.
	relabelled map[string]string
}

// A branchRef is a branch of the new type.
type branchRef struct{ node, index int }

// newUnion returns the union of two types, or nil if they have none. Where one
// message is followed by different things that no choice can join, or has fields
// that do not match, it gets another label in the new type.
func newUnion(old, next *theory.Type) *union {
	u := &union{old: old, next: &theory.Type{Nodes: slices.Clone(next.Nodes)}, relabelled: map[string]string{}}
	for range maxRelabelled + 1 {
		conflict, ok := u.pairNodes()
		if ok {
			return u
		}
		if conflict == nil {
			break
		}
		u.relabel(*conflict)
	}
	return nil
}

// pairNodes fills in u.pairs, and reports whether all are compatible. If one is
// not, it returns the last labelled message on the way there, or nil for none.
func (u *union) pairNodes() (conflict *branchRef, ok bool) {
	u.pairs = nil
	lastLabelled := map[pair]*branchRef{}
	visit := func(p pair, via *branchRef) {
		if _, seen := lastLabelled[p]; !seen {
			lastLabelled[p] = via
			u.pairs = append(u.pairs, p)
		}
	}
	visit(pair{0, 0}, nil)
	for k := 0; k < len(u.pairs); k++ {
		p := u.pairs[k]
		x, y := &u.old.Nodes[p.a], &u.next.Nodes[p.b]
		if !compatible(x, y) {
			return lastLabelled[p], false
		}
		if x.Has(theory.KindEnter) {
			// A block has one end, which the branches of both types must share.
			if ends := (pair{u.old.EachEnd(p.a), u.next.EachEnd(p.b)}); ends.a >= 0 && ends.b >= 0 {
				visit(ends, lastLabelled[p])
			}
		}
		for i, j := range commonBranches(x, y) {
			via := lastLabelled[p]
			if y.Branches[j].Label != "" {
				via = &branchRef{p.b, j}
			}
			if _, ok := MatchFields(x.Branches[i].Message, y.Branches[j].Message); !ok {
				return via, false
			}
			visit(pair{x.Branches[i].Next, y.Branches[j].Next}, via)
		}
	}
	return nil, true
}

// compatible reports whether one node can have the branches of both x and y.
func compatible(x, y *theory.Node) bool {
	if x.IsEnd() || y.IsEnd() {
		return x.IsEnd() == y.IsEnd()
	}
	// A node with a branch that has no label has only one receiver, and that branch is its last.
	lastOfX, lastOfY := x.Step(len(x.Branches)-1), y.Step(len(y.Branches)-1)
	if lastOfX.Label == "" || lastOfY.Label == "" {
		return lastOfX.Action() == lastOfY.Action()
	}
	return x.From == y.From
}

// relabel gives a branch of the new type a label that neither type has.
func (u *union) relabel(ref branchRef) {
	n := &u.next.Nodes[ref.node]
	m := *n.Branches[ref.index].Message
	original := m.Label
	hasLabel := func(n theory.Node) bool { return n.Branch(m.Label) != nil }
	for i := 2; slices.ContainsFunc(u.old.Nodes, hasLabel) || slices.ContainsFunc(u.next.Nodes, hasLabel); i++ {
		m.Label = fmt.Sprint(original, i)
	}
	n.Branches = slices.Clone(n.Branches)
	n.Branches[ref.index].Message = &m
	u.relabelled[m.Label] = original
}

// with returns the old type after the edits.
func (u *union) with(edits []*edit) *theory.Type {
	made := map[editKey]bool{}
	for _, e := range edits {
		made[e.editKey] = true
	}
	// A branch of only one type may lead back to a node that both have.
	rejoined := map[pair]pair{}
	for _, p := range slices.Backward(u.pairs) {
		rejoined[pair{p.a, noNode}], rejoined[pair{noNode, p.b}] = p, p
	}
	var order []pair
	numbers := map[pair]int{}
	number := func(p pair) int {
		if both, ok := rejoined[p]; ok {
			p = both
		}
		if _, ok := numbers[p]; !ok {
			numbers[p] = len(order)
			order = append(order, p)
		}
		return numbers[p]
	}
	t := new(theory.Type)
	for k := number(pair{0, 0}); k < len(order); k++ {
		t.Nodes = append(t.Nodes, u.node(order[k], made, number))
	}
	return theory.Minimize(t)
}

// node returns the node of a pair after the edits that are made. The function
// number gives the index of each pair that follows.
func (u *union) node(p pair, made map[editKey]bool, number func(pair) int) theory.Node {
	x, y := new(theory.Node), new(theory.Node)
	if p.a != noNode {
		x = &u.old.Nodes[p.a]
	}
	if p.b != noNode {
		y = &u.next.Nodes[p.b]
	}
	var branches []theory.Branch
	add := func(s theory.Step, next pair) {
		m := *s.Message
		m.From, m.To = s.From, s.To
		branches = append(branches, theory.Branch{Message: &m, Next: number(next)})
	}
	inX, inY := actionsOf(x), actionsOf(y)
	for i, b := range x.Branches {
		if _, kept := inY[x.Step(i).Action()]; !kept && (p.b == noNode || !made[editKey{x.From, true}]) {
			add(x.Step(i), pair{b.Next, noNode})
		}
	}
	// The new type's branches come second, so that "if lost" stays last.
	for j, b := range y.Branches {
		if i, common := inX[y.Step(j).Action()]; common {
			add(y.Step(j), pair{x.Branches[i].Next, b.Next})
		} else if p.a == noNode || made[editKey{y.From, false}] {
			add(y.Step(j), pair{noNode, b.Next})
		}
	}
	source := y
	if p.b == noNode {
		source = x
	}
	n := theory.NewNode(source.Pos, branches)
	n.Names = source.Names
	return n
}
