package syntax

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// This file builds the nodes at which messages are sent. Each function returns the
// node, and the term that follows each of its branches.

// exchange builds the node of a term with one sender and one receiver.
func (b *builder) exchange(t *Term) (theory.Node, []*Term) {
	n := theory.Node{Pos: t.Pos}
	n.From, n.To = b.parties(t)
	children := make([]*Term, len(t.Arms))
	n.Branches = make([]theory.Branch, len(t.Arms))
	for i, arm := range t.Arms {
		n.Branches[i].Message, children[i] = messageOf(arm), arm.Next
	}
	b.finishChoice(&n, children)
	return n, children
}

// parties returns the sender and the receiver of an exchange.
func (b *builder) parties(t *Term) (from, to string) {
	if from, to = b.role(t.From), b.role(t.To); from == to {
		b.faults.SelfMessage(t.Pos, from)
	}
	return from, to
}

// messageOf returns a copy of an arm's message, with Go's names for its types.
func messageOf(arm *Arm) *theory.Message {
	m := arm.Message
	m.From, m.To, m.Fields = "", "", slices.Clone(m.Fields)
	for i := range m.Fields {
		m.Fields[i].Type = goType(m.Fields[i].Type)
	}
	return &m
}

// choice builds the node of "choice { … }", which has the branches of all options.
func (b *builder) choice(t *Term) (theory.Node, []*Term) {
	var branches []theory.Branch
	var children []*Term
	for _, option := range t.Options {
		switch {
		case option.Op == OpExchange:
			from, to := b.parties(option)
			for _, arm := range option.Arms {
				m := messageOf(arm)
				m.From, m.To = from, to
				branches, children = append(branches, theory.Branch{Message: m}), append(children, arm.Next)
			}
		case option.Op == OpEnd && b.self != "":
			closed := &theory.Message{Kind: theory.KindClosed, To: b.self, Pos: option.Pos}
			branches, children = append(branches, theory.Branch{Message: closed}), append(children, option)
		default:
			d := b.faults.Errorf(fault.Choice, option.Pos, "each branch of a choice must begin with a message")
			d.Hint = "write out its first message here"
			if option.Op == OpEnd {
				d.Hint = "some role has to learn of this branch: send it a label, such as Done"
			}
		}
	}
	n := theory.Node{Branches: branches}
	b.finishChoice(&n, children)
	n = theory.NewNode(t.Pos, n.Branches)
	b.checkChoice(&n)
	return n, children
}

// finishChoice refuses a repeated branch of n. It moves a branch that is no message
// to the end, as package theory requires, and its term likewise.
func (b *builder) finishChoice(n *theory.Node, children []*Term) {
	if len(n.Branches) < 2 {
		return
	}
	seen := map[theory.Action]theory.Pos{}
	for i, branch := range n.Branches {
		action := n.Step(i).Action()
		if first, repeated := seen[action]; repeated {
			b.repeatedBranch(branch.Message, first)
		}
		seen[action] = branch.Pos
	}
	if i := slices.IndexFunc(n.Branches, func(b theory.Branch) bool { return b.Kind != theory.KindMessage }); i >= 0 {
		moveToEnd(n.Branches, i)
		moveToEnd(children, i)
	}
}

func moveToEnd[T any](list []T, i int) {
	moved := list[i]
	copy(list[i:], list[i+1:])
	list[len(list)-1] = moved
}

func (b *builder) repeatedBranch(m *theory.Message, first theory.Pos) {
	what, hint := "label "+m.Label, "the receiver tells branches apart by their labels, so give each its own"
	switch {
	case m.Kind == theory.KindLost:
		what, hint = `"if lost"`, "keep only one"
	case m.Kind == theory.KindClosed:
		what, hint = `"end"`, "keep only one"
	case m.Label == "":
		what = "a value message"
	}
	d := b.faults.Errorf(fault.Duplicate, m.Pos, "%s is repeated in this choice, first at %d:%d", what, first.Line, first.Column)
	fault.Relate(d, first, "the first such branch").Hint = hint
}

// checkChoice checks that the branches of n, from the options of a choice, can be
// those of one node.
func (b *builder) checkChoice(n *theory.Node) {
	for i := range n.Branches {
		if problem, hint := b.branchProblem(n, i); problem != "" {
			d := b.faults.Errorf(fault.Choice, n.Branches[i].Pos, "%s", problem)
			fault.Relate(d, n.Pos, "the choice begins here").Hint = hint
			return
		}
	}
}

// branchProblem says why branch i does not fit into n, or returns "".
func (b *builder) branchProblem(n *theory.Node, i int) (problem, hint string) {
	first, m := n.Branches[0].Message, n.Branches[i].Message
	switch m.Kind {
	case theory.KindClosed:
		return b.closedProblem(n)
	case theory.KindLost:
		if m.From != n.From || m.To != n.To {
			return `a choice among several roles cannot have "if lost"`, "use it where one role receives from one other, as in a -> b { X: ..., if lost: ... }"
		}
	}
	switch besideEnd := len(n.Branches) == 2 && n.Has(theory.KindClosed); {
	case m.Kind == theory.KindMessage && m.Label == "" && !besideEnd:
		return "a branch of a choice must begin with a labelled message", "give the message a label, as in Value(" + m.Fields[0].Type + ")"
	case b.self == "" && m.From != first.From:
		return "one role makes a choice, but " + first.From + " sends in the first branch and " + m.From + " in this one",
			"begin every branch with a message from " + first.From
	case b.self != "" && (m.From == b.self) != (first.From == b.self):
		return "a choice cannot both send and receive", "let every branch begin with !, or every branch with ?"
	}
	return "", ""
}

// closedProblem says why the choice n may not have the branch "end", or returns "".
func (b *builder) closedProblem(n *theory.Node) (problem, hint string) {
	switch {
	case !b.body.Role.Optional:
		return `only an optional role can have "end" in a choice`, "write " + b.self + "? before the ="
	case len(n.Branches) == 1:
		return `a choice needs a message beside "end"`, "write end alone"
	case n.From == b.self:
		return `a choice that sends cannot have "end"`, "the receiver has to learn of this branch: send it a label, such as Done"
	case slices.ContainsFunc(n.Branches, func(b theory.Branch) bool { return b.Kind == theory.KindLost }):
		return `a choice cannot have both "end" and "if lost"`, "keep only one"
	}
	return "", ""
}
