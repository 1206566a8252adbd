package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A projector is a global type prepared for projection onto many roles.
//
// It divides the nodes into junctions (the start, ends, choices, joins and named
// nodes) and the chains of single messages between them. A role skips the part of
// a chain that is not its own in one step, so a ring of n roles projects in O(n)
// time and not O(n²).
type projector struct {
	*global
	order     []int32      // the reachable nodes, depth first, so a chain is a range
	rank      []int32      // the inverse of order
	ranksOf   *graph.Graph // from a role to the ranks of the nodes in which it takes part
	junctions []int32
	exit      []int32 // for a node, the first junction at or after it
	chainEnd  []int32 // for a node, the rank just past its chain
	inView    []int32 // for a node, its number in the latest view that has it
	// largeChoices holds the nodes that have many branches, or is nil.
	largeChoices map[int32]*largeChoice
}

// newProjector divides the global type of p into junctions and chains.
func newProjector(p *Protocol) *projector {
	g := newGlobal(p)
	n := len(g.t.Nodes)
	s := &projector{global: g, order: g.shape.DepthFirst(nil),
		rank: make([]int32, n), exit: make([]int32, n), chainEnd: make([]int32, n), inView: make([]int32, n)}
	s.ranksOf = g.nodesByRole(s.order)
	entries := make([]int32, n)
	for i, v := range s.order {
		s.rank[v] = int32(i)
		for _, w := range s.shape.Next(v) {
			entries[w]++
		}
	}
	isShared := func(v int32) bool { return v == 0 || entries[v] != 1 || len(g.t.Nodes[v].Names) > 0 }
	isJunction := func(v int32) bool { return isShared(v) || len(g.t.Nodes[v].Branches) != 1 }
	s.findLargeChoices(isShared)
	for i, v := range slices.Backward(s.order) {
		if isJunction(v) {
			s.junctions = append(s.junctions, v)
			s.exit[v] = v
		} else if w := s.shape.Next(v)[0]; isJunction(w) {
			s.exit[v], s.chainEnd[v] = w, int32(i)+1
		} else {
			s.exit[v], s.chainEnd[v] = s.exit[w], s.chainEnd[w]
		}
	}
	return s
}

// A part is what a node of a global type means to one role.
type part uint8

const (
	others   part = iota // other roles talk, and the role may still take part later
	finished             // the role takes no part from here on
	own                  // the role takes part
	loopHead             // inductive projection only: a rec
	loopBack             // inductive projection only: its variable
)

// A view is a global type as one role sees it: the junctions and the role's own
// nodes, in source order. The edges of a node are its branches, without those in
// which the role itself is lost, and without those that prune leaves out.
type view struct {
	*graph.Graph
	*projector
	self   Role
	start  int32
	part   []part
	origin []int32 // the node of the global type
	// withoutLoss holds the nodes at which the role may be lost, without that branch.
	withoutLoss map[int32]*Node
	// kept holds, for each node of the global type that was pruned, the indices of
	// the branches that are left. The role's own nodes are never pruned.
	kept map[int32][]int32
}

// node returns the global type's node for node i of the view.
func (v *view) node(i int32) *Node {
	if len(v.withoutLoss) > 0 && v.withoutLoss[v.origin[i]] != nil {
		return v.withoutLoss[v.origin[i]]
	}
	return &v.t.Nodes[v.origin[i]]
}

// view returns the view of r.
func (s *projector) view(r Role) *view {
	v := &view{projector: s, self: r}
	ranks := s.ranksOf.Next(s.roles[r.Name])
	if s.largeChoices != nil {
		v.origin = v.prune(ranks)
	} else {
		v.origin = append(make([]int32, 0, len(s.junctions)+len(ranks)), s.junctions...)
		for _, r := range ranks {
			v.origin = append(v.origin, s.order[r])
		}
	}
	slices.Sort(v.origin)
	v.origin = slices.Compact(v.origin)
	for i, n := range v.origin {
		s.inView[n] = int32(i)
	}

	v.Graph = graph.New(len(v.origin), len(v.origin))
	next := make([]int32, 0, 8)
	for _, n := range v.origin {
		next = v.appendNext(next[:0], n, ranks)
		for i, w := range next {
			next[i] = s.inView[w]
		}
		v.Add(next...)
	}
	v.findParts()
	return v
}

// appendNext appends the nodes of the global type that the edges of the view lead to
// from its node n. The ranks are those of the role's own nodes.
func (v *view) appendNext(next []int32, n int32, ranks []int32) []int32 {
	if kept := v.kept[n]; kept != nil {
		for _, i := range kept {
			next = append(next, v.skipChain(v.shape.Next(n)[i], ranks))
		}
		return next
	}
	for _, w := range v.nextFor(v.self.Name, n) {
		next = append(next, v.skipChain(w, ranks))
	}
	return next
}

// branch returns the index of the branch that an edge of the view stands for.
func (v *view) branch(e graph.Edge) int32 {
	if kept := v.kept[v.origin[e.From]]; kept != nil {
		return kept[e.Index]
	}
	return e.Index
}

// skipChain returns the first node at or after w that is a junction or has one of
// the ranks, which are sorted.
func (s *projector) skipChain(w int32, ranks []int32) int32 {
	if j, _ := slices.BinarySearch(ranks, s.rank[w]); j < len(ranks) && ranks[j] < s.chainEnd[w] {
		return s.order[ranks[j]]
	}
	return s.exit[w]
}

// findParts sets the part of each node, and withoutLoss, from the origins and edges.
func (v *view) findParts() {
	v.part = slices.Repeat([]part{finished}, len(v.origin))
	if v.fallible[v.self.Name] {
		v.withoutLoss = map[int32]*Node{}
	}
	queue := make([]int32, 0, len(v.origin))
	for i, origin := range v.origin {
		if !v.involves(origin, v.self.Name) {
			continue
		}
		v.part[i] = own
		queue = append(queue, int32(i))
		if n := &v.t.Nodes[origin]; n.From == v.self.Name && n.Has(KindLost) {
			v.withoutLoss[origin] = &Node{From: n.From, To: n.To, Branches: n.messages(), Names: n.Names, Pos: n.Pos}
		}
	}
	for reverse := v.Reverse(); len(queue) > 0; queue = queue[1:] {
		for _, i := range reverse.Next(queue[0]) {
			if v.part[i] == finished {
				v.part[i] = others
				queue = append(queue, i)
			}
		}
	}
}

// globalPath returns a path of the view as a path of the global type, with the
// chains that the view skips.
func (v *view) globalPath(path []graph.Edge) []graph.Edge {
	var long []graph.Edge
	for _, e := range path {
		last := v.origin[v.Target(e)]
		long = append(long, graph.Edge{From: v.origin[e.From], Index: v.branch(e)})
		for n := v.shape.Target(long[len(long)-1]); n != last; n = v.shape.Next(n)[0] {
			long = append(long, graph.Edge{From: n})
		}
	}
	return long
}

// asTerm returns v as the inductive projections see it: a term, in which a
// loop starts with a loopHead and each way back to it is a loopBack leaf.
func (v *view) asTerm() *view {
	term := &view{Graph: graph.New(len(v.origin), len(v.origin)), projector: v.projector, self: v.self, kept: v.kept,
		part: slices.Clone(v.part), origin: slices.Clone(v.origin)}
	head := make([]int32, v.Len()) // a node's loopHead, which its loopBack follows
	var bodies []int32
	back := map[graph.Edge]bool{}
	v.DepthFirst(func(e graph.Edge, target int32) {
		if v.part[target] == finished {
			return // a loop without the role projects to end
		}
		back[e] = true
		if head[target] == 0 {
			head[target] = int32(len(term.part))
			term.part = append(term.part, loopHead, loopBack)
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
			next[j] = head[w]
			if back[graph.Edge{From: i, Index: int32(j)}] {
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
