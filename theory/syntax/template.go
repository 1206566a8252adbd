package syntax

import (
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
)

// A template is the graph of one body, with its jumps resolved but its calls and
// each blocks not yet expanded. It starts at nodes[0], and its other nodes are in
// source order.
//
// A call, an each block or a return is a placeholder node, whose branches have no
// message and only say what comes next:
//
//	do      branch 0 follows the callee's end, and branch 1+i is the term's exit i
//	each    branch 0 is the block, and branch 1 what follows it
//	return  no branch
type template struct {
	decl *Decl
	// self is the role whose local type this is, and empty for a global type.
	self  string
	nodes []theory.Node
	// placeholders maps the index of each placeholder node to its term.
	placeholders map[int]*Term
	calls        []*call // in source order
	callAt       map[int]*call
	// faulty says that the body, or a subprotocol that it calls, has an error.
	faulty bool

	roles     []theory.Role  // of the declaration
	roleIndex map[string]int // by name, into roles
	mentions  []Ident        // the first mention of each role in the body
	mentioned map[string]bool

	index int // in resolver.globals
}

// A call is a do in a template.
type call struct {
	*Term
	caller, callee *template
	node           int            // in the caller
	exitIndex      map[string]int // by name, into Term.Exits
}

// afterEnd returns the caller's node that follows the callee's end.
func (c *call) afterEnd() int { return c.caller.nodes[c.node].Branches[0].Next }

// afterExit returns the caller's node that follows the exit with the name, and
// whether the call has a branch for that exit.
func (c *call) afterExit(name string) (node int, ok bool) {
	i, ok := c.exitIndex[name]
	if !ok {
		return 0, false
	}
	return c.caller.nodes[c.node].Branches[1+i].Next, true
}

// passesExitsOn reports whether c has no branches and is the last thing that a
// subprotocol does. The callee's exits are then exits of the caller.
func (c *call) passesExitsOn() bool {
	return c.Exits == nil && c.caller.decl.Kind == SubprotocolDecl && c.caller.isEnd(c.afterEnd())
}

func (t *template) isEnd(node int) bool {
	return t.nodes[node].IsEnd() && t.placeholders[node] == nil
}

// leaves reports whether a node is an end or a return, which both leave the body.
func (t *template) leaves(node int) bool { return t.nodes[node].IsEnd() }

// cost returns the steps of an [inline.Budget] that one copy of t takes.
func (t *template) cost() int {
	steps := 0
	for i := range t.nodes {
		steps += t.nodeCost(i)
	}
	return steps
}

// nodeCost counts a node, its branches, names, fields and arguments, and the length
// of their text.
func (t *template) nodeCost(node int) int {
	n := &t.nodes[node]
	steps, bytes := max(1, len(n.Branches))+len(n.Names), len(n.From)+len(n.To)
	for _, name := range n.Names {
		bytes += len(t.decl.Name.Text) + len(name.Text)
	}
	if term := t.placeholders[node]; term != nil {
		for _, role := range term.Roles {
			bytes += len(role.Name)
		}
		return steps + len(term.Roles) + (bytes+len(term.Name.Text))/inline.BytesPerStep
	}
	for _, b := range n.Branches {
		steps, bytes = steps+len(b.Fields), bytes+len(b.Label)
		for _, f := range b.Fields {
			bytes += len(f.Name) + len(f.Type)
		}
	}
	return steps + bytes/inline.BytesPerStep
}
