package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A router's choice among n back ends would put n branches in the view of each of
// them. But to one back end, all the branches for the others look alike. So a view
// keeps just one of each sort, and such a protocol projects in about O(n) time.
//
// A shared node is the start, a named node, or one with several ways in. Below each
// branch lies a tree of the other nodes. To a role that takes no part in that tree,
// only its exits matter: the shared nodes that it leads to, and whether it can end.

// A largeChoice holds the branches of a node that has many, grouped for pruning.
type largeChoice struct {
	// alike leads from each group of branches with the same exits to their indices.
	alike *graph.Graph
	// trees has the branches that do not lead straight to a shared node, and
	// treeRanks the ranks of their targets, which increase.
	trees, treeRanks []int32
}

// findLargeChoices groups the branches of each node that has many.
func (s *projector) findLargeChoices(isShared func(int32) bool) {
	isLarge := func(n *Node) bool { return len(n.Branches) > maxScanned }
	if !s.t.hasNode(isLarge) {
		return
	}
	s.largeChoices = map[int32]*largeChoice{}
	// exits has the same number for two nodes only if they have the same exits. That
	// of a shared node is negative, and stands for the node itself.
	exits := make([]int32, len(s.t.Nodes))
	for _, v := range s.order {
		exits[v] = -1 - v
	}
	var sets intern.Table
	var below []int32
	for _, v := range slices.Backward(s.order) {
		below = below[:0]
		for _, w := range s.shape.Next(v) {
			below = append(below, exits[w])
		}
		if isLarge(&s.t.Nodes[v]) {
			s.largeChoices[v] = s.groupBranches(v, below, isShared)
		}
		slices.Sort(below)
		switch below = slices.Compact(below); {
		case isShared(v):
		case len(below) == 1:
			exits[v] = below[0]
		default:
			exits[v], _ = sets.Add(below)
		}
	}
}

// groupBranches returns the largeChoice for node v, whose branches have those exits.
func (s *projector) groupBranches(v int32, exits []int32, isShared func(int32) bool) *largeChoice {
	c := new(largeChoice)
	var groups intern.Table
	group := make([]int32, len(exits))
	for i, w := range s.shape.Next(v) {
		group[i], _ = groups.Add(exits[i : i+1])
		if !isShared(w) {
			c.trees, c.treeRanks = append(c.trees, int32(i)), append(c.treeRanks, s.rank[w])
		}
	}
	c.alike = graph.Invert(int32(len(group)), groups.Len(), func(i int32) []int32 { return group[i : i+1] })
	return c
}

// needed returns, sorted, the branches that the view of a role must keep, given the
// ranks of its nodes. They are those whose trees may hold one of these nodes, and the
// first other branch of each group.
func (c *largeChoice) needed(ranks []int32) []int32 {
	var own []int32
	for _, rank := range ranks {
		// The nodes of a tree come after its first, and before the next tree.
		if after, _ := slices.BinarySearch(c.treeRanks, rank+1); after > 0 {
			own = append(own, c.trees[after-1])
		}
	}
	needed := slices.Clone(own)
	for group := range c.alike.Len() {
		for _, branch := range c.alike.Next(group) {
			if _, isOwn := slices.BinarySearch(own, branch); !isOwn {
				needed = append(needed, branch)
				break
			}
		}
	}
	slices.Sort(needed)
	return slices.Compact(needed)
}

// prune decides which branches of the large choices v keeps, and returns the
// junctions and the role's own nodes that those branches reach.
func (v *view) prune(ranks []int32) []int32 {
	v.kept = map[int32][]int32{}
	nodes := []int32{0}
	v.inView[0] = 0
	var next []int32
	for i := 0; i < len(nodes); i++ {
		n := nodes[i]
		// Pruning takes time for each of the role's nodes, so it must not have more
		// than the choice has branches.
		if c := v.largeChoices[n]; c != nil && !v.involves(n, v.self.Name) && len(ranks) < len(v.shape.Next(n)) {
			v.kept[n] = c.needed(ranks)
		}
		next = v.appendNext(next[:0], n, ranks)
		for _, w := range next {
			// An entry of inView that another view has left fails this test.
			if j := int(v.inView[w]); j >= len(nodes) || nodes[j] != w {
				v.inView[w] = int32(len(nodes))
				nodes = append(nodes, w)
			}
		}
	}
	return nodes
}
