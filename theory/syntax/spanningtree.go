package syntax

import (
	"strconv"

	"github.com/mpstgen/mpstgen/theory"
)

const (
	// deepestChoice is how far choices nest before the rest becomes a where part.
	deepestChoice = 12
	// longestRepeat is the most messages before an end that are written out
	// again, which reads better than a name.
	longestRepeat = 4
)

// A spanningTree decides how a graph is written as text. The tree of a depth-first
// search gives the nesting of the terms. Every other edge becomes a jump: to a rec
// if it leads to an ancestor, and otherwise to a where part.
type spanningTree struct {
	nodes     []theory.Node
	vertices  []vertex // one for each node
	order     []int    // the nodes in preorder
	backEdges [][2]int
	taken     map[string]int // how often each name has been asked for
}

// A vertex is a node's place in a spanningTree.
type vertex struct {
	parent  int    // -1 for the root
	via     string // the label that leads here from the parent
	depth   int    // of choices within its part
	part    int    // the node that heads its where part, or the root
	visited bool
	onPath  bool // of the search, while that runs
	loop    bool // a back edge leads to it
	shared  bool // it heads a where part
	name    string
	// unusedName is the nearest name in the graph, here or above, that is not yet
	// printed. When the first round of a loop is unrolled, the loop's name is on
	// that round, and this passes it down to the real loop.
	unusedName string
}

func newSpanningTree(nodes []theory.Node) *spanningTree {
	t := &spanningTree{nodes: nodes, vertices: make([]vertex, len(nodes)), taken: map[string]int{}}
	t.search()
	t.splitParts()
	t.nameVertices()
	return t
}

// search finds the tree, the loops, and the nodes that several paths share.
func (t *spanningTree) search() {
	type visit struct{ node, branch int }
	t.vertices[0], t.order = vertex{parent: -1, onPath: true, visited: true}, []int{0}
	for path := []visit{{0, 0}}; len(path) > 0; {
		top := &path[len(path)-1]
		from, branches := top.node, t.nodes[top.node].Branches
		if top.branch == len(branches) {
			t.vertices[from].onPath, path = false, path[:len(path)-1]
			continue
		}
		b := branches[top.branch]
		top.branch++
		switch v := &t.vertices[b.Next]; {
		case !v.visited:
			*v = vertex{parent: from, via: b.Label, onPath: true, visited: true}
			t.order, path = append(t.order, b.Next), append(path, visit{b.Next, 0})
		case v.onPath:
			v.loop, t.backEdges = true, append(t.backEdges, [2]int{from, b.Next})
		case !t.endsSoon(b.Next):
			v.shared = true
		}
	}
}

// endsSoon reports whether at most longestRepeat messages, with no choice, lead
// from a node to an end.
func (t *spanningTree) endsSoon(node int) bool {
	for range longestRepeat {
		if branches := t.nodes[node].Branches; len(branches) == 1 {
			node = branches[0].Next
		}
	}
	return t.nodes[node].IsEnd()
}

// splitParts makes a where part of whatever nests too deeply. If a loop then spans
// two parts, all loops become where parts, so that each jump goes to a where name
// or to a rec around it.
func (t *spanningTree) splitParts() {
	for _, i := range t.order[1:] {
		v := &t.vertices[i]
		v.part, v.depth = t.vertices[v.parent].part, t.vertices[v.parent].depth
		if n := &t.nodes[i]; len(n.Branches) > 1 || n.Has(theory.KindLost) {
			v.depth++
		}
		if v.shared || v.depth > deepestChoice {
			v.shared, v.part, v.depth = true, i, 0
		}
	}
	spans := false
	for _, edge := range t.backEdges {
		head := t.vertices[edge[1]]
		spans = spans || !head.shared && head.part != t.vertices[edge[0]].part
	}
	for _, edge := range t.backEdges {
		t.vertices[edge[1]].shared = t.vertices[edge[1]].shared || spans
	}
}

// nameVertices names each loop and each where part.
func (t *spanningTree) nameVertices() {
	for _, i := range t.order {
		v := &t.vertices[i]
		if v.parent >= 0 {
			v.unusedName = t.vertices[v.parent].unusedName
		}
		if names := t.nodes[i].Names; len(names) > 0 && !reserved[names[0].Text] {
			v.unusedName = names[0].Text
		} else if v.shared && !v.loop {
			v.unusedName = ""
		}
		if v.shared || v.loop {
			v.name, v.unusedName = t.newName(v), ""
		}
	}
}

// newName returns a name for v that no other vertex has, from the type's own words
// if it can.
func (t *spanningTree) newName(v *vertex) string {
	base := "Rest"
	switch {
	case v.unusedName != "":
		base = v.unusedName
	case v.loop:
		base = "Loop"
	case v.via != "":
		base = "After" + capitalize(v.via)
	}
	name := base
	for t.taken[name] > 0 {
		t.taken[base]++
		name = base + "_" + strconv.Itoa(t.taken[base])
	}
	t.taken[name] = 1
	return name
}
