package session

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// Coverage says how much of a protocol a rehearsal exercised.
type Coverage struct {
	// Runs counts the runs, and CutShort those that reached Plan.MaxMessages.
	Runs, CutShort int
	// Missed lists the branches that no run took, in the choices that the
	// tested roles make or are offered.
	Missed []Miss
}

// A Miss is a branch that was never taken. State is the name of a generated type.
type Miss struct {
	Role, State, Label string
}

// String returns a report of a few lines.
func (c Coverage) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "runs: %d, cut short: %d, branches never taken: %d", c.Runs, c.CutShort, len(c.Missed))
	for _, m := range c.Missed {
		fmt.Fprintf(&b, "\n\t%s: %s in state %s", m.Role, m.Label, m.State)
	}
	return b.String()
}

// missed covers every role if all are stand-ins.
func (r *rehearsal) missed() []Miss {
	tested := func(members []Func) bool {
		return slices.ContainsFunc(members, func(fn Func) bool { return fn != nil })
	}
	anyTested := slices.ContainsFunc(r.roles, tested)
	var missed []Miss
	for i, role := range r.protocol.Roles {
		if anyTested && !tested(r.roles[i]) {
			continue
		}
		for _, s := range role.States {
			for j, b := range s.Branches {
				if len(s.Branches) > 1 && !r.taken[&s.Branches[j]] {
					missed = append(missed, Miss{role.Name, s.Name, r.protocol.Messages[b.Message].label})
				}
			}
		}
	}
	return missed
}

// recorded returns fn with its endpoint's links noting each branch taken.
func (r *rehearsal) recorded(fn Func) Func {
	return func(ctx context.Context, t Token) (Token, error) {
		for _, links := range t.endpoint.links {
			for i, l := range links {
				links[i] = recorder{l, r.taken}
			}
		}
		return fn(ctx, t)
	}
}

type recorder struct {
	link
	taken map[*Branch]bool
}

func (r recorder) send(e *endpoint, message int) error {
	return r.note(e, message, r.link.send(e, message))
}

func (r recorder) recv(e *endpoint) (int, error) {
	message, err := r.link.recv(e)
	return message, r.note(e, message, err)
}

func (r recorder) note(e *endpoint, message int, err error) error {
	if branch := e.state.branchOf(message); err == nil && branch >= 0 {
		r.taken[&e.state.Branches[branch]] = true
	}
	return err
}
