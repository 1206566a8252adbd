package graph

import "slices"

// Components returns the strongly connected components of the nodes that keep
// accepts: the component of each node, or -1 for a node that keep refuses, and
// the number of components. No edge leads to a component with a higher number.
//
// It is Tarjan's algorithm, with an explicit stack.
func (g *Graph) Components(keep func(int32) bool) (component []int32, count int32) {
	// A frame is a node that is being visited, the edge to follow next, and the
	// node's place in open, counted from 1.
	type frame struct{ node, edge, rank int32 }
	var (
		low   = make([]int32, g.Len()) // the least rank that a node is known to reach; 0 before its visit
		open  []int32                  // the visited nodes that have no component yet
		stack []frame
	)
	component = slices.Repeat([]int32{-1}, int(g.Len()))
	enter := func(v int32) {
		open = append(open, v)
		low[v] = int32(len(open))
		stack = append(stack, frame{node: v, rank: low[v]})
	}
	for root := range g.Len() {
		if low[root] == 0 && keep(root) {
			enter(root)
		}
		for len(stack) > 0 {
			f := &stack[len(stack)-1]
			v := f.node
			if next := g.Next(v); int(f.edge) < len(next) {
				w := next[f.edge]
				if low[w] == 0 && keep(w) {
					enter(w) // the edge is read again when w is done
					continue
				}
				if low[w] != 0 && component[w] < 0 {
					low[v] = min(low[v], low[w])
				}
				f.edge++
				continue
			}
			if low[v] == f.rank {
				for _, w := range open[f.rank-1:] {
					component[w] = count
				}
				open = open[:f.rank-1]
				count++
			}
			stack = stack[:len(stack)-1]
		}
	}
	return component, count
}

// Cyclic reports for each node whether it lies on a cycle of nodes that keep
// accepts.
func (g *Graph) Cyclic(keep func(int32) bool) []bool {
	component, _ := g.Components(keep)
	cyclic := make([]bool, g.Len())
	for v, c := range component {
		cyclic[v] = c >= 0 && slices.ContainsFunc(g.Next(int32(v)), func(w int32) bool { return component[w] == c })
	}
	return cyclic
}
