package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A global is a protocol in the form that balance and projection work on, in which
// a role takes part in all the branches of a node or in none.
//
// A choice among several receivers is not of that form. So it becomes a node in
// which only the sender takes part, and each of its branches leads to a delivery:
// a node with that one message, in which only the receiver takes part.
type global struct {
	*Protocol
	t          *Type // the protocol's type, with the deliveries
	isDelivery []bool
	shape      *graph.Graph
	roles      numbering
	fallible   map[string]bool
	// lossAwaited has the roles whose "if lost" is somewhere the only branch.
	lossAwaited map[string]bool
}

func newGlobal(p *Protocol) *global {
	g := &global{Protocol: p, roles: numberRoles(p.Roles), fallible: p.Fallible(), lossAwaited: map[string]bool{}}
	for i := 0; len(g.fallible) > 0 && i < len(p.Type.Nodes); i++ {
		if n := &p.Type.Nodes[i]; n.isOnlyLoss() {
			g.lossAwaited[n.From] = true
		}
	}
	g.t, g.isDelivery = withDeliveries(p.Type)
	g.shape = g.t.shape()
	return g
}

// withDeliveries returns t with its deliveries, and says which nodes those are.
// Each stands just after its choice, so that the nodes stay in source order.
func withDeliveries(t *Type) (*Type, []bool) {
	if !t.hasNode((*Node).severalPeers) {
		return t, make([]bool, len(t.Nodes))
	}
	index, total := make([]int, len(t.Nodes)), 0
	for i := range t.Nodes {
		index[i] = total
		total++
		if n := &t.Nodes[i]; n.severalPeers() {
			total += len(n.Branches)
		}
	}
	nodes, isDelivery := make([]Node, total), make([]bool, total)
	for i, n := range t.Nodes {
		n.Branches = slices.Clone(n.Branches)
		for j, b := range n.Branches {
			n.Branches[j].Next = index[b.Next]
			if v := index[i] + 1 + j; n.severalPeers() {
				nodes[v] = Node{From: n.From, To: n.Step(j).To, Branches: []Branch{n.Branches[j]}, Pos: b.Pos}
				n.Branches[j].Next, isDelivery[v] = v, true
			}
		}
		nodes[index[i]] = n
	}
	return &Type{Nodes: nodes}, isDelivery
}

// actors returns the roles that take part in node v, with "" in place of a sender
// or a receiver that does not.
func (g *global) actors(v int32) (from, to string) {
	switch n := &g.t.Nodes[v]; {
	case n.IsEnd():
		return "", ""
	case g.isDelivery[v] || n.isOnlyLoss():
		return "", n.To
	case n.Branches[0].Kind != KindMessage:
		return n.From, ""
	default:
		return n.From, n.To
	}
}

// involves reports whether role takes part in node v.
func (g *global) involves(v int32, role string) bool {
	from, to := g.actors(v)
	return role == from || role == to
}

// nodesByRole returns the graph that leads from the number of each role to those
// of the nodes in which it takes part. It names them by their indices in nodes.
func (g *global) nodesByRole(nodes []int32) *graph.Graph {
	actors := graph.New(len(nodes), 2*len(nodes))
	ids := make([]int32, 0, 2)
	for _, v := range nodes {
		from, to := g.actors(v)
		ids = ids[:0]
		for _, role := range [...]string{from, to} {
			if role != "" {
				ids = append(ids, g.roles.number(role))
			}
		}
		actors.Add(ids...)
	}
	return graph.Invert(actors.Len(), int32(len(g.roles)), actors.Next)
}

// nextFor returns the successors of node v for as long as role is not lost.
func (g *global) nextFor(role string, v int32) []int32 {
	next := g.shape.Next(v)
	if n := &g.t.Nodes[v]; n.From == role && n.Has(KindLost) {
		return next[:len(next)-1]
	}
	return next
}

// shapeFor returns the shape of g without the branches in which role is lost.
func (g *global) shapeFor(role string) *graph.Graph {
	shape := new(graph.Graph)
	for v := range g.shape.Len() {
		shape.Add(g.nextFor(role, v)...)
	}
	return shape
}

// steps returns the steps along a path in the shape of g. A delivery repeats the
// step of its choice, and so is left out.
func (g *global) steps(path []graph.Edge) []Step {
	var steps []Step
	for _, e := range path {
		if !g.isDelivery[e.From] {
			steps = append(steps, g.t.Nodes[e.From].Step(int(e.Index)))
		}
	}
	return steps
}

// role returns the role that has the name.
func (g *global) role(name string) Role { return g.Roles[g.roles[name]] }
