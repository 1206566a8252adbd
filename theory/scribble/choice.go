package scribble

import (
	"cmp"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// choice returns the node of a choice, whose branches are the messages that its
// blocks can begin with.
func (x *expansion) choice(s state) theory.Node {
	var messages, crashes []theory.Branch
	seen := map[theory.Action]theory.Pos{}
	for _, transfer := range x.firstTransfers(s) {
		b := x.branch(transfer)
		action := theory.Action{Kind: b.Kind, To: b.To, Label: b.Label}
		if other, repeated := seen[action]; repeated {
			d := x.faults.Errorf(fault.Duplicate, b.Pos, "label %s is repeated in the choice at %d:%d, first at %d:%d",
				cmp.Or(b.Label, "crash"), s.at.pos.Line, s.at.pos.Column, other.Line, other.Column)
			fault.Relate(d, other, "the first such branch").Hint = "the receiver tells branches apart by their labels, so give each its own"
		}
		if seen[action] = b.Pos; b.Kind == theory.KindLost {
			crashes = append(crashes, b)
		} else {
			messages = append(messages, b)
		}
	}
	n := theory.NewNode(s.at.pos, append(messages, crashes...))
	if crashes != nil && n.To == "" {
		x.faults.Errorf(fault.Unsupported, crashes[0].Pos, "a crash branch in a choice among several receivers is not supported").
			Hint = "begin every branch of this choice with a message to " + crashes[0].To
	}
	return n
}

// firstTransfers returns the transfers that a choice can begin with, in source order.
// It looks through the choices that its blocks begin with.
func (x *expansion) firstTransfers(s state) []state {
	type visit struct {
		choice state
		block  int
	}
	var found []state
	onPath := map[state]bool{s: true} // false for a state that was seen and is not on the path
	for path := []visit{{s, 0}}; len(path) > 0 && !x.failed; {
		top := &path[len(path)-1]
		c := top.choice
		if top.block == len(c.at.blocks) {
			onPath[c], path = false, path[:len(path)-1]
			continue
		}
		b := c.at.blocks[top.block]
		top.block++
		x.spend(1)
		target := x.follow(state{first(b.body, c.at.next), c.in})
		switch open, seen := onPath[target]; {
		case x.failed || !x.checkChooser(c, target, b.pos):
		case open:
			x.faults.Errorf(fault.Recursion, b.pos, "unguarded recursion: this branch comes back to its choice with no message in between").
				Hint = "begin the branch with a message"
		case seen:
		case target.at.kind == transfer:
			onPath[target], found = false, append(found, target)
		default:
			onPath[target], path = true, append(path, visit{target, 0})
		}
	}
	return found
}

// checkChooser reports whether the block at pos of a choice, which leads to
// target, begins with a move of the role that chooses.
func (x *expansion) checkChooser(choice, target state, pos theory.Pos) bool {
	chooser := choice.role(0)
	hint := "begin the branch with a message from " + chooser
	switch {
	case target.in == nil:
		x.faults.Errorf(fault.Choice, pos, "this branch has no message, so no role learns that %s chose it", chooser).Hint = hint
	case target.role(0) != chooser:
		d := x.faults.Errorf(fault.Choice, pos, "the choice is at %s, but %s acts first in this branch (%d:%d)",
			chooser, target.role(0), target.at.pos.Line, target.at.pos.Column)
		fault.Relate(d, target.at.pos, target.role(0)+" acts here").Hint = hint
	default:
		return true
	}
	return false
}
