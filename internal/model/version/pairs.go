package version

import (
	"iter"

	"github.com/mpstgen/mpstgen/theory"
)

// A pair holds a node of each of two types.
type pair struct{ a, b int }

// Counterparts yields each pair of messages, one of a and one of b, that stand
// for each other: they have the same sender, receiver and label, and one run leads
// to both. The pairs of shorter runs come first.
func Counterparts(a, b *theory.Type) iter.Seq2[theory.Step, theory.Step] {
	return func(yield func(theory.Step, theory.Step) bool) {
		seen := map[pair]bool{{0, 0}: true}
		for queue := []pair{{0, 0}}; len(queue) > 0; queue = queue[1:] {
			x, y := &a.Nodes[queue[0].a], &b.Nodes[queue[0].b]
			for i, j := range commonBranches(x, y) {
				if x.Branches[i].Kind == theory.KindMessage && !yield(x.Step(i), y.Step(j)) {
					return
				}
				if next := (pair{x.Branches[i].Next, y.Branches[j].Next}); !seen[next] {
					seen[next] = true
					queue = append(queue, next)
				}
			}
		}
	}
}

// commonBranches yields the indexes in x and in y of each action that both nodes have.
func commonBranches(x, y *theory.Node) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		inY := actionsOf(y)
		for i := range x.Branches {
			if j, ok := inY[x.Step(i).Action()]; ok && !yield(i, j) {
				return
			}
		}
	}
}

// actionsOf returns the index of each branch of n, by its action.
func actionsOf(n *theory.Node) map[theory.Action]int {
	indexes := make(map[theory.Action]int, len(n.Branches))
	for i := range n.Branches {
		indexes[n.Step(i).Action()] = i
	}
	return indexes
}
