package gen

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// loops knows which states of a local type can reach each other.
type loops struct {
	nodes     []theory.Node
	component []int // of the strongly connected ones

	// For fates, by node.
	known [][]fate
	mark  []int
	sure  []bool
}

// findLoops is Kosaraju's algorithm. Its depth is bounded by maxStates.
func findLoops(nodes []theory.Node) *loops {
	var finished []int
	into := make([][]int, len(nodes))
	seen := make([]bool, len(nodes))
	var forward func(int)
	forward = func(node int) {
		seen[node] = true
		for _, b := range nodes[node].Branches {
			if into[b.Next] = append(into[b.Next], node); !seen[b.Next] {
				forward(b.Next)
			}
		}
		finished = append(finished, node)
	}
	forward(0)
	n := len(nodes)
	l := &loops{nodes, make([]int, n), make([][]fate, n), make([]int, n), make([]bool, n)}
	var backward func(node, component int)
	backward = func(node, component int) {
		if l.component[node] == 0 {
			l.component[node] = component
			for _, from := range into[node] {
				backward(from, component)
			}
		}
	}
	for _, node := range slices.Backward(finished) {
		backward(node, node+1)
	}
	return l
}

func (l *loops) onCycle(node int) bool {
	return slices.ContainsFunc(l.nodes[node].Branches, func(b theory.Branch) bool {
		return l.component[b.Next] == l.component[node]
	})
}

// A fate says whether a branch comes back to its state.
type fate int

const (
	leaves fate = iota
	returns
	either // also when an inner loop may delay the return for ever
)

// fates returns the fate of each branch of node.
func (l *loops) fates(node int) []fate {
	if l.known[node] != nil {
		return l.known[node]
	}
	// A state that is marked for this node and not sure is on the current path, or fails.
	l.mark[node], l.sure[node] = node+1, true
	var visit func(int) bool
	visit = func(at int) bool {
		if l.mark[at] != node+1 {
			l.mark[at], l.sure[at] = node+1, false
			l.sure[at] = l.component[at] == l.component[node] &&
				!slices.ContainsFunc(l.nodes[at].Branches, func(b theory.Branch) bool { return !visit(b.Next) })
		}
		return l.sure[at]
	}
	for _, b := range l.nodes[node].Branches {
		f := either
		if l.component[b.Next] != l.component[node] {
			f = leaves
		} else if visit(b.Next) {
			f = returns
		}
		l.known[node] = append(l.known[node], f)
	}
	return l.known[node]
}
