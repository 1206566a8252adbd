package theory

import (
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// shape returns the bare graph of t: edge i of node n is its branch i.
func (t *Type) shape() *graph.Graph {
	g := new(graph.Graph)
	var next []int32
	for i := range t.Nodes {
		next = next[:0]
		for _, b := range t.Nodes[i].Branches {
			next = append(next, int32(b.Next))
		}
		g.Add(next...)
	}
	return g
}

// loopHeads returns the nodes of g depth first, and which of them a loop goes back to.
func loopHeads(g *graph.Graph) (order []int32, isHead []bool) {
	isHead = make([]bool, g.Len())
	return g.DepthFirst(func(_ graph.Edge, target int32) { isHead[target] = true }), isHead
}

// steps returns the messages along a path in the shape of t.
func (t *Type) steps(path []graph.Edge) []Step {
	var steps []Step
	for _, e := range path {
		steps = append(steps, t.Nodes[e.From].Step(int(e.Index)))
	}
	return steps
}

// ended returns the type of a role that does nothing.
func ended() *Type { return &Type{Nodes: []Node{{}}} }

// peer returns the role that role talks to at n.
func (n *Node) peer(role string) string {
	if n.From == role {
		return n.To
	}
	return n.From
}

// samePair reports whether n and o are both ends, or have one sender and one receiver.
func (n *Node) samePair(o *Node) bool {
	if n.IsEnd() || o.IsEnd() {
		return n.IsEnd() == o.IsEnd()
	}
	return n.From == o.From && n.To == o.To
}

// signature returns a text that two messages share when nothing but their
// comments and positions differ.
func (m *Message) signature() string {
	parts := []string{m.Label, m.Kind.String()}
	for _, f := range m.Fields {
		parts = append(parts, f.Name, f.Type)
	}
	return strings.Join(parts, "\x00")
}

// A numbering gives the numbers 0, 1, 2, ... to names.
type numbering map[string]int32

func (ns numbering) number(name string) int32 {
	id, ok := ns[name]
	if !ok {
		id = int32(len(ns))
		ns[name] = id
	}
	return id
}

func numberRoles(roles []Role) numbering {
	ns := make(numbering, len(roles))
	for _, r := range roles {
		ns.number(r.Name)
	}
	return ns
}

// actsAt returns the graph that leads from each role of ids to those of the
// nodes, given by their indices in t, at which it sends or receives. It names
// them by their places in nodes.
func (t *Type) actsAt(ids numbering, nodes []int32) *graph.Graph {
	var pairs graph.Graph
	for _, v := range nodes {
		if n := &t.Nodes[v]; n.IsEnd() {
			pairs.Add()
		} else {
			pairs.Add(ids.number(n.From), ids.number(n.To))
		}
	}
	return graph.Invert(pairs.Len(), int32(len(ids)), pairs.Next)
}

// count returns the numbers below n in order.
func count(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}
