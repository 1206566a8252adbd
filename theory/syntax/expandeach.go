package syntax

import (
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// This file is the part of the expander (see expand.go) that turns
//
//	each worker { boss -> worker: Job; worker -> boss: Done }; rest
//
// into nodes: one that enters the block, those of its body, and one that leaves it
// for the rest. Every end inside the body leads to that last node.

// A block is one copy of an each block. Its nodes belong to a frame of its own,
// because an end inside the block only leaves the block. So a where part that is used
// both inside and outside it is copied for each.
type block struct {
	term *Term
	// The hub is the one role that talks to the family in the block.
	hub, family string
	frame       *frame
	after       state // what follows the block
}

// refuseBlock records an error in an each block, and ends the expansion.
func (x *expander) refuseBlock(pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	x.failed = true
	return x.faults.Errorf(fault.Each, pos, format, args...)
}

// enterBlock returns the node at which the each block at s begins.
func (x *expander) enterBlock(s state) theory.Node {
	term, branches := s.in.placeholders[s.node], s.in.nodes[s.node].Branches
	family := x.role(term.Name.Text, s.in)
	if !x.checkBlockStart(s, family) {
		return theory.Node{}
	}
	b := &block{term: term, family: family.Name, after: state{s.in, branches[1].Next}}
	b.frame = &frame{template: s.in.template, args: s.in.args, block: b}
	b.frame.then = &continuation{end: state{b.frame, leaveNode}}
	x.blocks = append(x.blocks, b)
	x.addFrame(b.frame, s)
	first := x.node(state{b.frame, branches[0].Next})
	if !x.failed {
		x.findHub(b, x.states[first])
	}
	enter := &theory.Message{Kind: theory.KindEnter, Doc: term.Doc, Pos: term.Pos}
	return theory.Node{From: b.hub, To: b.family, Pos: term.Pos, Branches: []theory.Branch{{Message: enter, Next: first}}}
}

// checkBlockStart reports whether an each block for the family may begin at s.
func (x *expander) checkBlockStart(s state, family theory.Role) bool {
	term := s.in.placeholders[s.node]
	_, declared := x.root.roleIndex[family.Name]
	switch {
	case s.in.block != nil:
		d := x.refuseBlock(term.Pos, "an each block cannot be inside another")
		d.AddNote(s.in.block.term.Pos, "it is reached from inside the block that begins here")
	case family.Name == x.root.self:
		x.refuseBlock(term.Name.Pos, "the type of %s cannot have each %[1]s", family.Name).
			Hint = "only the role that talks to the members writes each; their own type has just the messages"
	case declared && !family.Family:
		x.refuseBlock(term.Name.Pos, "each needs a family, and %s is not one", family.Name).
			Hint = "declare it as " + family.Name + "[] among the roles of " + x.root.decl.Name.Text
	}
	return !x.failed
}

// findHub sets the hub of b from the first state inside it.
func (x *expander) findHub(b *block, first state) {
	if first.node == leaveNode {
		x.refuseBlock(b.term.Pos, "this each block has no message").Hint = "remove it"
		return
	}
	if first.in.placeholders[first.node] != nil {
		return // an inner block, which is refused when its node is made
	}
	step := first.in.nodes[first.node].Step(0)
	hub := x.role(step.From, first.in)
	if x.root.self != "" {
		hub = x.role(x.root.self, first.in)
	} else if hub.Name == b.family {
		hub = x.role(step.To, first.in)
	}
	b.hub = hub.Name
	if hub.Family {
		x.refuseBlock(step.Pos, "in an each block the members talk to a single role, but %s is a family", hub.Name)
	}
}

// checkInBlock checks that every branch of n is between the hub and a member of b.
func (x *expander) checkInBlock(n *theory.Node, b *block) {
	for i := range n.Branches {
		step := n.Step(i)
		if step.From == b.hub && step.To == b.family || step.From == b.family && step.To == b.hub {
			continue
		}
		var d *theory.Diagnostic
		if step.From == b.family || step.To == b.family {
			d = x.refuseBlock(step.Pos, "in this each block %s talks to %s, and so cannot talk to %s too", b.family, b.hub, step.Peer(b.family))
		} else {
			d = x.refuseBlock(step.Pos, "every message in an each block must be to or from its family, %s", b.family)
		}
		d.AddNote(b.term.Pos, "the block begins here")
		d.Hint = "move this message before or after the block"
		return
	}
}

// leaveBlock returns the node to which every end inside b leads.
func (x *expander) leaveBlock(b *block) theory.Node {
	leave := &theory.Message{Kind: theory.KindLeave, Pos: b.term.Close}
	return theory.Node{From: b.hub, To: b.family, Pos: leave.Pos, Branches: []theory.Branch{{Message: leave, Next: x.node(b.after)}}}
}

// checkBlocksEnd refuses statements after a block that no member can finish.
func (x *expander) checkBlocksEnd() {
	for _, b := range x.blocks {
		if _, ends := x.indexOf[b.frame.then.end]; !ends && b.term.Next.Op != OpEnd {
			x.faults.Errorf(fault.Unreachable, b.term.Next.Pos, "this can never run: the each block before it never ends").
				Hint = "remove it, or give the block a branch that ends"
			x.failed = true
		}
	}
}
