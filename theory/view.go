package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A skeleton is a global type prepared for projection onto many roles. Between
// its landmarks (the start, ends, choices, joins and named nodes) lie chains of
// single messages. A role skips the part of a chain that is not its own in one
// step, so a ring of n roles projects in O(n) time and not O(n²).
type skeleton struct {
	t         *Type
	shape     *graph.Graph
	roles     numbering
	order     []int32      // the reachable nodes, depth first, so a chain is a range
	rank      []int32      // the inverse of order
	acts      *graph.Graph // from a role to the ranks of its nodes
	landmarks []int32
	exit      []int32 // for a node, the first landmark at or after it
	chainEnd  []int32 // for a node, the rank just past its chain
	inView    []int32 // for a node, its number in the latest view that has it
}

func newSkeleton(p *Protocol) *skeleton {
	t, n := p.Type, len(p.Type.Nodes)
	s := &skeleton{t: t, shape: t.shape(), roles: numberRoles(p.Roles),
		rank: make([]int32, n), exit: make([]int32, n), chainEnd: make([]int32, n), inView: make([]int32, n)}
	s.order = s.shape.DepthFirst(nil)
	s.acts = t.actsAt(s.roles, s.order)
	entries := make([]int32, n)
	for i, v := range s.order {
		s.rank[v] = int32(i)
		for _, w := range s.shape.Next(v) {
			entries[w]++
		}
	}
	isLandmark := func(v int32) bool {
		return v == 0 || entries[v] != 1 || len(t.Nodes[v].Branches) != 1 || len(t.Nodes[v].Names) > 0
	}
	for i, v := range slices.Backward(s.order) {
		if isLandmark(v) {
			s.landmarks = append(s.landmarks, v)
			s.exit[v] = v
		} else if w := s.shape.Next(v)[0]; isLandmark(w) {
			s.exit[v], s.chainEnd[v] = w, int32(i)+1
		} else {
			s.exit[v], s.chainEnd[v] = s.exit[w], s.chainEnd[w]
		}
	}
	return s
}

// A kind is what a node of a global type means to one role.
type kind uint8

const (
	foreign  kind = iota // others talk, and the role may still have a part
	finished             // the role has no part from here on
	own                  // the role sends or receives
	loopHead             // inductive projection only: a rec
	loopBack             // inductive projection only: its variable
)

// A view is a global type as one role sees it: the landmarks and the role's own
// nodes, in source order. The edges of a node are its branches.
type view struct {
	*graph.Graph
	*skeleton
	role   string
	start  int32
	kind   []kind
	origin []int32 // the node of the global type
}

func (v *view) node(i int32) *Node { return &v.t.Nodes[v.origin[i]] }

func (s *skeleton) view(role string) *view {
	v := &view{Graph: new(graph.Graph), skeleton: s, role: role}
	ranks := s.acts.Next(s.roles[role])
	v.origin = append(make([]int32, 0, len(s.landmarks)+len(ranks)), s.landmarks...)
	for _, r := range ranks {
		v.origin = append(v.origin, s.order[r])
	}
	slices.Sort(v.origin)
	v.origin = slices.Compact(v.origin)
	for i, n := range v.origin {
		s.inView[n] = int32(i)
	}

	v.kind = make([]kind, len(v.origin))
	var next, expected []int32
	for i, n := range v.origin {
		next = next[:0]
		for _, w := range s.shape.Next(n) {
			if j, _ := slices.BinarySearch(ranks, s.rank[w]); j < len(ranks) && ranks[j] < s.chainEnd[w] {
				next = append(next, s.inView[s.order[ranks[j]]])
			} else {
				next = append(next, s.inView[s.exit[w]])
			}
		}
		v.Add(next...)
		v.kind[i] = finished
		if s.t.Nodes[n].Involves(role) {
			v.kind[i] = own
			expected = append(expected, int32(i))
		}
	}
	for reverse := v.Reverse(); len(expected) > 0; expected = expected[1:] {
		for _, i := range reverse.Next(expected[0]) {
			if v.kind[i] == finished {
				v.kind[i] = foreign
				expected = append(expected, i)
			}
		}
	}
	return v
}

// syntactic returns v as the inductive projections see it: a term, in which a
// loop starts with a loopHead and each way back to it is a loopBack leaf.
func (v *view) syntactic() *view {
	term := &view{Graph: new(graph.Graph), skeleton: v.skeleton, role: v.role,
		kind: slices.Clone(v.kind), origin: slices.Clone(v.origin)}
	head := make([]int32, v.Len()) // a node's loopHead, which its loopBack follows
	var bodies []int32
	back := map[graph.Edge]bool{}
	v.DepthFirst(func(e graph.Edge, target int32) {
		if v.kind[target] == finished {
			return // a loop without the role projects to end
		}
		back[e] = true
		if head[target] == 0 {
			head[target] = int32(len(term.kind))
			term.kind = append(term.kind, loopHead, loopBack)
			term.origin = append(term.origin, v.origin[target], v.origin[target])
			bodies = append(bodies, target)
		}
	})
	var next []int32
	for i := range v.Len() {
		next = append(next[:0], v.Next(i)...)
		for j, w := range next {
			if head[w] == 0 {
				continue
			}
			if next[j] = head[w]; back[graph.Edge{From: i, Index: int32(j)}] {
				next[j]++
			}
		}
		term.Add(next...)
	}
	for _, body := range bodies {
		term.Add(body)
		term.Add()
	}
	term.start = head[0]
	return term
}
