package theory

import (
	"slices"
	"strings"
)

// A Type is a global or a local type, as a graph that starts at Nodes[0].
// Recursion is a back edge. In the local type of a role, that role takes part
// in every branch.
//
// No function of this package changes a Type that it is given, and results may
// share messages with their input.
type Type struct {
	Nodes []Node
}

// A Node is a state of a type, at which one of the Branches happens next. A node
// with no branches is an end.
//
// Each branch has its own sender, receiver and kind, which [Node.Step] returns.
// The branches of a node all have one sender, or all have one receiver.
type Node struct {
	// From is the sender of every branch, and To the receiver of every branch.
	// Where the branches differ in one of the two, that field is empty and their
	// messages name the role.
	From, To string
	Branches []Branch
	// Names holds the rec and where names that stand for this node, outermost
	// first. They do not affect its behaviour.
	Names []Name
	Pos   Pos
}

// IsEnd reports whether nothing more happens at n.
func (n *Node) IsEnd() bool { return len(n.Branches) == 0 }

// Involves reports whether role takes part in some branch of n.
func (n *Node) Involves(role string) bool {
	if n.From != "" && n.To != "" && n.From != role && n.To != role {
		return false
	}
	for i := range n.Branches {
		if n.Step(i).Involves(role) {
			return true
		}
	}
	return false
}

// Branch returns the first message of n that has the label, or nil. A node with
// several peers may have a label once for each; [Node.Find] tells those apart.
func (n *Node) Branch(label string) *Branch {
	for i := range n.Branches {
		if b := n.Branches[i]; b.Label == label && b.Kind == KindMessage {
			return &n.Branches[i]
		}
	}
	return nil
}

// A Name is a rec or where name, with the comment written above it.
type Name struct {
	Text string
	Doc  string
	Pos  Pos
}

// A Branch is a message and the index of the node that follows it.
type Branch struct {
	*Message
	Next int
}

// A Message is a label with a payload. A value message has no label and one
// field, and is the only message of its node.
//
// A branch that is no message, such as "if lost", has a Message with that Kind
// and with no label or fields.
type Message struct {
	Label  string
	Fields []Field
	Doc    string
	Pos    Pos
	Kind   Kind
	// From and To count only where the same field of the node is empty. Read
	// them through [Node.Step].
	From, To string
}

// SamePayload reports whether m and o carry the same types in the same order.
// The names of the fields do not matter.
func (m *Message) SamePayload(o *Message) bool {
	return slices.EqualFunc(m.Fields, o.Fields, func(a, b Field) bool { return a.Type == b.Type })
}

// String returns the label and the payload types, as in Add(int, int) or [int].
// For a branch that is no message, it returns the kind.
func (m *Message) String() string {
	if m.Kind != KindMessage {
		return m.Kind.String()
	}
	types := make([]string, len(m.Fields))
	for i, f := range m.Fields {
		types[i] = f.Type
	}
	list := strings.Join(types, ", ")
	switch {
	case m.Label == "":
		return "[" + list + "]"
	case list == "":
		return m.Label
	}
	return m.Label + "(" + list + ")"
}

// A Field is one value of a payload. Name may be empty. Two types are the same
// when their text is.
type Field struct {
	Name, Type string
	Pos        Pos
}

// A Role is a participant.
type Role struct {
	Name string
	// Family says that the role stands for any number of members, which all have
	// its type. It is checked as one role.
	Family bool
	Pos    Pos
	// Optional says that the role may be left out, or left waiting while others
	// loop. A family is never optional.
	Optional bool
}

// A Protocol is a global type. Roles lists every role that Type mentions.
type Protocol struct {
	Name  string
	Doc   string
	Pos   Pos
	Roles []Role
	Type  *Type
}

// A Context gives each role a local type: Types[i] is that of Roles[i]. A type
// may name a peer that the context lacks; such an action never happens.
type Context struct {
	Name  string
	Doc   string
	Pos   Pos
	Roles []Role
	Types []*Type
}

// Type returns the local type of the role, or nil if c has no such role.
func (c *Context) Type(role string) *Type {
	for i, r := range c.Roles {
		if r.Name == role {
			return c.Types[i]
		}
	}
	return nil
}

// Fallible returns the set of the roles that have an "if lost" branch in p.
func (p *Protocol) Fallible() map[string]bool { return fallible(p.Type) }

// Fallible returns the set of the roles that have an "if lost" branch in the
// type of some other role of c.
func (c *Context) Fallible() map[string]bool { return fallible(c.Types...) }

func fallible(types ...*Type) map[string]bool {
	roles := map[string]bool{}
	for _, t := range types {
		for i := range t.Nodes {
			if n := &t.Nodes[i]; n.Has(KindLost) {
				roles[n.Step(len(n.Branches)-1).From] = true
			}
		}
	}
	return roles
}
