package theory

import (
	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// shape returns the bare graph of t: edge i of node n is its branch i.
func (t *Type) shape() *graph.Graph {
	edges := 0
	for i := range t.Nodes {
		edges += len(t.Nodes[i].Branches)
	}
	g := graph.New(len(t.Nodes), edges)
	next := make([]int32, 0, 8)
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

// hasNode reports whether some node of t passes the test.
func (t *Type) hasNode(test func(*Node) bool) bool {
	for i := range t.Nodes {
		if test(&t.Nodes[i]) {
			return true
		}
	}
	return false
}

// endType returns the type of a role that does nothing.
func endType() *Type { return &Type{Nodes: []Node{{}}} }

// messages returns the branches of n that are messages.
func (n *Node) messages() []Branch {
	if last := len(n.Branches) - 1; last >= 0 && n.Branches[last].Kind != KindMessage {
		return n.Branches[:last]
	}
	return n.Branches
}

// isValue reports whether the message of n is a value message.
func (n *Node) isValue() bool {
	return !n.IsEnd() && n.Branches[0].Label == "" && n.Branches[0].Kind == KindMessage
}

// isOnlyLoss reports whether "if lost" is the only branch of n.
func (n *Node) isOnlyLoss() bool { return len(n.Branches) == 1 && n.Branches[0].Kind == KindLost }

// mayClose reports whether role, if it is optional, could be closed at n: it
// receives there, and has no branch for a loss.
func (n *Node) mayClose(role string) bool {
	return n.To == role && !n.Has(KindLost) || ruleOff(ruleOnlyReceiversClose)
}

// sameAction reports whether s and o have the same Action.
func (s Step) sameAction(o Step) bool {
	return s.Label == o.Label && s.Kind == o.Kind && s.From == o.From && s.To == o.To
}

// addressed returns a message like that of s that names its sender and receiver.
func (s Step) addressed() *Message {
	m := *s.Message
	m.From, m.To = s.From, s.To
	return &m
}

// peer returns the role that role talks to at n, or "" if there are several.
func (n *Node) peer(role string) string {
	if n.From == role {
		return n.To
	}
	return n.From
}

// samePair reports whether n and o are both ends, or have the same From and To.
func (n *Node) samePair(o *Node) bool {
	if n.IsEnd() || o.IsEnd() {
		return n.IsEnd() == o.IsEnd()
	}
	return n.From == o.From && n.To == o.To
}

// signature returns a text that two messages share when nothing but their
// comments and positions differ.
func (m *Message) signature() string {
	if m.Kind != KindMessage {
		return "\x00" + m.Kind.String()
	}
	signature := m.Label
	for _, f := range m.Fields {
		signature += "\x00" + f.Name + "\x00" + f.Type
	}
	return signature
}

// A numbering gives the numbers 0, 1, 2, ... to names.
type numbering map[string]int32

// number returns the number of name, which is the next free one if name is new.
func (ns numbering) number(name string) int32 {
	id, ok := ns[name]
	if !ok {
		id = int32(len(ns))
		ns[name] = id
	}
	return id
}

// numberRoles numbers the roles by their indices.
func numberRoles(roles []Role) numbering {
	ns := make(numbering, len(roles))
	for _, r := range roles {
		ns.number(r.Name)
	}
	return ns
}

// count returns the numbers below n in order.
func count(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}
