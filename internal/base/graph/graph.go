// Package graph holds the searches that the algorithms on types share. A graph
// is two flat slices, and no search recurses, so millions of nodes and any
// depth cost only memory.
package graph

import "slices"

// A Graph is a directed graph on the nodes 0 to Len()-1. The zero Graph has no
// nodes.
type Graph struct {
	ends    []int32 // the edges of node v stop at targets[ends[v]]
	targets []int32
}

// New returns a graph with no nodes, and with room for that many nodes and edges.
func New(nodes, edges int) *Graph {
	room := make([]int32, nodes+edges)
	return &Graph{ends: room[:0:nodes], targets: room[nodes:nodes]}
}

// Add appends a node with edges to the targets, which need not exist yet.
func (g *Graph) Add(targets ...int32) {
	g.targets = append(g.targets, targets...)
	g.ends = append(g.ends, int32(len(g.targets)))
}

// Len returns the number of nodes.
func (g *Graph) Len() int32 { return int32(len(g.ends)) }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return len(g.targets) }

// Next returns the targets of the edges from v, in the order given to Add.
func (g *Graph) Next(v int32) []int32 {
	if v == 0 {
		return g.targets[:g.ends[0]]
	}
	return g.targets[g.ends[v-1]:g.ends[v]]
}

// Invert turns a relation round. Given the targets, all below n, of each of
// the first sources numbers, it returns the graph that leads from each target
// to its sources in increasing order.
func Invert(sources, n int32, targets func(int32) []int32) *Graph {
	g := &Graph{ends: make([]int32, n)}
	for v := range sources {
		for _, w := range targets(v) {
			g.ends[w]++
		}
	}
	var total int32
	for w, count := range g.ends {
		g.ends[w] = total
		total += count
	}
	g.targets = make([]int32, total)
	for v := range sources {
		for _, w := range targets(v) {
			g.targets[g.ends[w]] = v
			g.ends[w]++
		}
	}
	return g
}

// Reverse returns g with every edge turned round.
func (g *Graph) Reverse() *Graph { return Invert(g.Len(), g.Len(), g.Next) }

// An Edge is the edge g.Next(From)[Index].
type Edge struct{ From, Index int32 }

// Target returns the node that e leads to.
func (g *Graph) Target(e Edge) int32 { return g.Next(e.From)[e.Index] }

// Everywhere is the filter that keeps every node.
func Everywhere(int32) bool { return true }

// Nearest searches breadth first from the node from, through nodes that keep
// accepts, for an edge whose ends goal accepts. It returns a shortest path
// whose last edge is such a one, or nil.
func (g *Graph) Nearest(from int32, keep func(int32) bool, goal func(v, w int32) bool) []Edge {
	via := make([]Edge, g.Len())
	seen := make([]bool, g.Len())
	seen[from] = true
	for queue := []int32{from}; len(queue) > 0; queue = queue[1:] {
		v := queue[0]
		for i, w := range g.Next(v) {
			if goal(v, w) {
				path := []Edge{{v, int32(i)}}
				for ; v != from; v = via[v].From {
					path = append(path, via[v])
				}
				slices.Reverse(path)
				return path
			}
			if !seen[w] && keep(w) {
				seen[w], via[w] = true, Edge{v, int32(i)}
				queue = append(queue, w)
			}
		}
	}
	return nil
}

// PathTo returns a shortest path from node 0 to a node that goal accepts, and
// that node, which is -1 if there is none.
func (g *Graph) PathTo(goal func(int32) bool) ([]Edge, int32) {
	if goal(0) {
		return nil, 0
	}
	path := g.Nearest(0, Everywhere, func(_, w int32) bool { return goal(w) })
	if path == nil {
		return nil, -1
	}
	return path, g.Target(path[len(path)-1])
}

// Cycle returns a shortest cycle from v through nodes that keep accepts, or nil.
func (g *Graph) Cycle(v int32, keep func(int32) bool) []Edge {
	return g.Nearest(v, keep, func(_, w int32) bool { return w == v })
}

// DepthFirst walks the nodes that node 0 reaches, and returns them in the order
// of their first visits. If back is not nil, it is called with each edge that
// closes a cycle.
func (g *Graph) DepthFirst(back func(e Edge, target int32)) []int32 {
	const unseen, open, done = 0, 1, 2
	status := make([]uint8, g.Len())
	status[0] = open
	order := make([]int32, 1, g.Len())
	for stack := []Edge{{}}; len(stack) > 0; {
		e := stack[len(stack)-1]
		next := g.Next(e.From)
		if int(e.Index) == len(next) {
			status[e.From] = done
			stack = stack[:len(stack)-1]
			continue
		}
		stack[len(stack)-1].Index++
		switch w := next[e.Index]; {
		case status[w] == unseen:
			status[w] = open
			order = append(order, w)
			stack = append(stack, Edge{From: w})
		case status[w] == open && back != nil:
			back(e, w)
		}
	}
	return order
}
