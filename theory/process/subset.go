package process

import (
	"encoding/binary"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A subset is a state of a least local type. A peer cannot see which branch a
// conditional takes, so after some messages a process may be at any of several
// nodes: the members. The subset's type is the least upper bound of theirs. It
// selects what any of them selects, and receives only what all of them receive.
type subset struct {
	members []int // in source order; none is a conditional
	edges   []edge
	// origin is the nearest conditional whose branches lead to the members, if any.
	origin *node
	// cause is nil if the subset has a type. Otherwise it is the subset, this one or
	// a later one, whose members disagree. They disagree about a sort if that subset
	// has a conflict, and otherwise about what to do.
	cause    *subset
	conflict conflict
	// predecessors holds the source of each edge that leads here.
	predecessors []*subset
	typableEdges int   // the number of edges to subsets that have a type
	included     bool  // it is a state of the inferred type, and its members have one sort
	id           int32 // its index in construction.subsets
}

// subsetBytes is about how much memory a subset takes beyond its members, and counts
// towards the limit on a check. A subset of one node is not charged for it, as there
// are no more of those than the source has nodes.
const subsetBytes = 256

// An edge is a message of a subset, as the first member that has it writes it.
type edge struct {
	node *node
	*arm
	to *subset
}

// A construction is the subset construction over all processes, with the branches of
// a conditional as silent moves.
type construction struct {
	subsets []*subset
	byKey   map[string]*subset // by their members
	byNode  map[int]*subset    // the subset that starts at one node
	// included lists the included subsets in order, so that the last can be taken out again.
	included []*subset
}

// firstMember returns a member of set. If set has a type, all its members have the
// same form and peer, so one can stand for all.
func (t *typing) firstMember(set *subset) *node { return &t.nodes[set.members[0]] }

// mayDrop reports whether set's type may leave out some of its edges. A supertype may
// receive fewer labels, so an upper bound of several receives can drop a label after
// which they disagree.
func (t *typing) mayDrop(set *subset) bool {
	return len(set.members) > 1 && t.firstMember(set).form == branching
}

// closure returns, in order, the nodes that are reached from the given ones through
// conditionals alone, and are not conditionals themselves.
func (s *Session) closure(from ...int) []int {
	var members []int
	seen := map[int]bool{}
	for work := slices.Clone(from); len(work) > 0; work = work[1:] {
		if n := &s.nodes[work[0]]; n.form != conditional {
			members = append(members, work[0])
		} else if !seen[work[0]] {
			seen[work[0]], work = true, append(work, n.arms[0].next, n.arms[1].next)
		}
	}
	slices.Sort(members)
	return slices.Compact(members)
}

// key encodes a list of numbers as a map key.
func key(numbers []int) string {
	var b []byte
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return string(b)
}

// subsetOf returns the subset that is the closure of the given nodes, and creates it if
// it is new. The nodes lie in the branches of the conditional origin.
func (t *typing) subsetOf(origin *node, from ...int) *subset {
	if len(from) == 1 {
		if set := t.byNode[from[0]]; set != nil {
			return set
		}
		origin = &t.nodes[from[0]]
	}
	members := t.closure(from...)
	k := key(members)
	set := t.byKey[k]
	if set == nil {
		set = &subset{members: members, origin: origin, id: int32(len(t.subsets))}
		t.byKey[k], t.subsets = set, append(t.subsets, set)
		t.charge(0)
		if len(members) > 1 {
			t.charge(subsetBytes + 12*len(members))
		}
	}
	if len(from) == 1 {
		t.byNode[from[0]] = set
	}
	return set
}

// buildSubsets builds the subset of each of the nodes and all that follow, marks
// those that have no type, and returns the first ones. If the budget runs out, the
// construction is incomplete.
func (t *typing) buildSubsets(nodes []int) []*subset {
	t.byKey, t.byNode = map[string]*subset{}, map[int]*subset{}
	roots := make([]*subset, len(nodes))
	for i, n := range nodes {
		roots[i] = t.subsetOf(nil, n)
	}
	var faulty []*subset
	for i := 0; i < len(t.subsets) && t.budget >= 0; i++ {
		if set := t.subsets[i]; !t.expand(set) {
			faulty = append(faulty, set)
		}
	}
	for _, set := range faulty {
		t.markUntypable(set)
	}
	return roots
}

// disagreeingMember returns a member of set that differs from the first in its form or
// its peer, or nil.
func (t *typing) disagreeingMember(set *subset) *node {
	first := t.firstMember(set)
	for _, m := range set.members {
		if n := &t.nodes[m]; n.form != first.form || n.peerName != first.peerName {
			return n
		}
	}
	return nil
}

// expand gives set its edges, and reports whether its members agree on the next step.
func (t *typing) expand(set *subset) bool {
	if t.disagreeingMember(set) != nil {
		return false
	}
	var edges []edge
	nexts := map[string][]int{}
	for _, m := range set.members {
		n := &t.nodes[m]
		for i, a := range n.arms {
			if nexts[a.Label] == nil {
				edges = append(edges, edge{node: n, arm: &n.arms[i]})
			}
			nexts[a.Label] = append(nexts[a.Label], a.next)
		}
	}
	for _, e := range edges {
		if next := nexts[e.Label]; e.node.form != branching || len(next) == len(set.members) {
			e.to = t.subsetOf(set.origin, next...)
			set.edges, e.to.predecessors = append(set.edges, e), append(e.to.predecessors, set)
		}
	}
	set.typableEdges = len(set.edges)
	t.budget -= set.typableEdges / 8
	return set.typableEdges > 0 || t.firstMember(set).form == inaction
}

// markUntypable marks cause as having no type. So has each predecessor that cannot
// drop its edge to such a subset, or that has no other edge left.
func (t *typing) markUntypable(cause *subset) {
	cause.cause = cause
	for work := []*subset{cause}; len(work) > 0; work = work[1:] {
		for _, set := range work[0].predecessors {
			set.typableEdges--
			if set.cause == nil && (set.typableEdges == 0 || !t.mayDrop(set)) {
				set.cause, work = cause, append(work, set)
			}
		}
	}
}

// explainUntypable returns the error for a subset whose own members disagree.
func (t *typing) explainUntypable(set *subset) *theory.Diagnostic {
	first := t.firstMember(set)
	d := fault.New(codeNoType, set.origin.pos, "%s has no local type: the branches of this if ", t.roles[first.role].Name)
	shown := []*node{first}
	if other := t.disagreeingMember(set); other != nil {
		d.Message += "act differently"
		d.Hint = "start each branch by sending its own label to the same role"
		shown = append(shown, other)
	} else {
		for _, m := range set.members[1:min(len(set.members), 4)] {
			shown = append(shown, &t.nodes[m])
		}
		if set.conflict == nil {
			d.Message += "receive no label in common"
			d.Hint = first.peerName + " cannot tell which branch was taken, so send it a label first"
		} else {
			d.Message += "use different sorts for one message"
		}
	}
	for i, n := range shown {
		d.AddNote(n.pos, []string{"in one, ", "in another, "}[min(i, 1)]+t.describe(n))
	}
	return set.conflict.explain(d)
}
