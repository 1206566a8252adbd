package gen

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// loops knows which states of a local type can reach each other.
type loops struct {
	nodes     []theory.Node
	component []int // of the strongly connected ones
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
	l := &loops{nodes, make([]int, len(nodes))}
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

func (l *loops) fate(node int, b theory.Branch) fate {
	if l.component[b.Next] != l.component[node] {
		return leaves
	}
	// A state that is in the map and false is on the current path, or fails.
	sure := map[int]bool{node: true}
	var visit func(int) bool
	visit = func(at int) bool {
		if known, ok := sure[at]; ok || l.component[at] != l.component[node] {
			return known
		}
		sure[at] = false
		sure[at] = !slices.ContainsFunc(l.nodes[at].Branches, func(b theory.Branch) bool { return !visit(b.Next) })
		return sure[at]
	}
	if visit(b.Next) {
		return returns
	}
	return either
}
