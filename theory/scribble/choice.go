package scribble

import (
	"fmt"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// choice returns the node of a choice, whose branches are the messages that its
// blocks can begin with.
func (x *expansion) choice(s state) theory.Node {
	n := theory.Node{From: s.role(0), Pos: s.at.pos}
	labels := map[string]theory.Pos{}
	for _, opening := range x.openings(s) {
		b := x.branch(opening)
		if n.To == "" {
			n.To = opening.role(1)
		}
		if other, repeated := labels[b.Label]; opening.role(1) != n.To {
			d := x.faults.Errorf(fault.Unsupported, s.at.pos, "a choice whose branches begin with different receivers is not supported")
			d.Notes = []string{sends(n.From, n.To, n.Branches[0].Message), sends(n.From, opening.role(1), b.Message)}
			d.Hint = "begin every branch with a message to the same role"
		} else if repeated {
			x.faults.Errorf(fault.Duplicate, b.Pos, "label %s is repeated in the choice at %d:%d, first at %d:%d", b.Label, n.Pos.Line, n.Pos.Column, other.Line, other.Column).
				Hint = "the receiver tells branches apart by their labels, so give each its own"
		}
		labels[b.Label], n.Branches = b.Pos, append(n.Branches, b)
	}
	return n
}

func sends(from, to string, m *theory.Message) string {
	return fmt.Sprintf("%s sends %s to %s (%d:%d)", from, m.Label, to, m.Pos.Line, m.Pos.Column)
}

// openings returns the transfers that a choice can begin with, in source order.
// It looks through the choices that its blocks begin with.
func (x *expansion) openings(s state) []state {
	type visit struct {
		choice state
		block  int
	}
	var found []state
	onPath := map[state]bool{s: true} // and false for all else that was seen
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
		target := x.settle(state{first(b.body, c.at.next), c.in})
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
		x.faults.Errorf(fault.Choice, pos, "the choice is at %s, but %s acts first in this branch (%d:%d)",
			chooser, target.role(0), target.at.pos.Line, target.at.pos.Column).Hint = hint
	default:
		return true
	}
	return false
}
