package version

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// maxEdits bounds the edits that [Steps] tries to combine, since it projects a
// number of protocols that is quadratic in them.
const maxEdits = 12

// A Step is a change that can be deployed by itself.
type Step struct {
	// Protocol is the version after the step.
	Protocol *theory.Protocol
	// Added and Removed hold the branches that the step adds and removes.
	Added, Removed []theory.Step
	Order          *Order
}

// A Plan reaches a version in several steps, where one step has no order.
type Plan struct {
	Steps []Step
	// Relabelled is set if the last step does not reach the new version exactly.
	// Where the two versions give one label different meanings, the new meaning
	// needs a label of its own. The map leads from that label to the one it replaces.
	Relabelled map[string]string
}

// Steps splits the change from old to next into steps that each have an order. It
// returns nil if it finds no such steps.
//
// The new branches are added beside the old ones, and then the old ones are
// removed. Each step takes as much of that as still has an order. The function
// project returns the local types of a protocol, or nil if the protocol is refused.
func Steps(old, next *theory.Protocol, project func(*theory.Protocol) *theory.Context) *Plan {
	u := newUnion(old.Type, next.Type)
	current := project(old)
	if u == nil || current == nil {
		return nil
	}
	edits := u.edits()
	if len(edits) == 0 || len(edits) > maxEdits {
		return nil
	}
	// longestStep returns the step that makes as many as it can of the edits from
	// done on, and the number that are made after it.
	longestStep := func(done int) (*Step, int) {
		for upTo := len(edits); upTo > done; upTo-- {
			p := *next
			p.Type = u.with(edits[:upTo])
			c := project(&p)
			if c == nil {
				continue
			}
			if order, err := Deploy(current, c); err == nil {
				current = c
				return newStep(&p, edits[done:upTo], order), upTo
			}
		}
		return nil, done
	}
	plan := &Plan{Relabelled: u.relabelled}
	for done := 0; done < len(edits); {
		var step *Step
		step, done = longestStep(done)
		if step == nil {
			return nil
		}
		plan.Steps = append(plan.Steps, *step)
	}
	return plan
}

func newStep(p *theory.Protocol, edits []*edit, order *Order) *Step {
	s := &Step{Protocol: p, Order: order}
	for _, e := range edits {
		if e.removes {
			s.Removed = append(s.Removed, e.branches...)
		} else {
			s.Added = append(s.Added, e.branches...)
		}
	}
	return s
}

// An edit adds all the branches that one role can choose only in the new version,
// or removes all that it can choose only in the old one. By itself an edit has an
// order: that role goes last if the edit adds, and first if it removes.
type edit struct {
	editKey
	branches []theory.Step
}

// An editKey identifies an edit: whose choices it changes, and in which direction.
type editKey struct {
	sender  string
	removes bool
}

// edits returns the edits that lead from the old type to the new one. Those that
// add come first, so that no choice is ever left without a branch.
func (u *union) edits() []*edit {
	var edits []*edit
	byKey := map[editKey]*edit{}
	record := func(n, other *theory.Node, removes bool) {
		kept := actionsOf(other)
		for i := range n.Branches {
			step := n.Step(i)
			if _, ok := kept[step.Action()]; ok {
				continue
			}
			key := editKey{step.From, removes}
			if byKey[key] == nil {
				byKey[key] = &edit{editKey: key}
				edits = append(edits, byKey[key])
			}
			if e := byKey[key]; !slices.Contains(e.branches, step) {
				e.branches = append(e.branches, step)
			}
		}
	}
	for _, p := range u.pairs {
		record(&u.next.Nodes[p.b], &u.old.Nodes[p.a], false)
	}
	for _, p := range u.pairs {
		record(&u.old.Nodes[p.a], &u.next.Nodes[p.b], true)
	}
	return edits
}
