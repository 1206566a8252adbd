package theory

import (
	"slices"
	"strings"
)

// A Type is a global or a local type, as a graph that starts at Nodes[0].
// Recursion is a back edge. In the local type of a role, that role is the
// sender or the receiver of every node that is not an end.
//
// No function of this package changes a Type that it is given, and results may
// share messages with their input.
type Type struct {
	Nodes []Node
}

// A Node is a point at which From sends To one of the Branches. A node with no
// branches is an end.
type Node struct {
	From, To string
	Branches []Branch
	// Names holds the rec and where names that stand for this node, outermost
	// first. They do not affect its behaviour.
	Names []Name
	Pos   Pos
}

// IsEnd reports whether nothing more happens at n.
func (n *Node) IsEnd() bool { return len(n.Branches) == 0 }

// Involves reports whether role sends or receives at n.
func (n *Node) Involves(role string) bool {
	return !n.IsEnd() && (n.From == role || n.To == role)
}

// Branch returns the branch of n that has the label, or nil.
func (n *Node) Branch(label string) *Branch {
	for i := range n.Branches {
		if n.Branches[i].Label == label {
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
// field, and is the only branch of its node.
type Message struct {
	Label  string
	Fields []Field
	Doc    string
	Pos    Pos
}

// SamePayload reports whether m and o carry the same types in the same order.
// The names of the fields do not matter.
func (m *Message) SamePayload(o *Message) bool {
	return slices.EqualFunc(m.Fields, o.Fields, func(a, b Field) bool { return a.Type == b.Type })
}

// String returns the label and the payload types, as in Add(int, int) or [int].
func (m *Message) String() string {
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

// A Role is a participant. A family stands for any number of members that all
// behave alike, and is checked as one role.
type Role struct {
	Name   string
	Family bool
	Pos    Pos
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
