package session

import (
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
// Label is "if lost" or "closed" for those branches. If the state has one label
// for two peers, it names the peer too, as in "Get to cache".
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

// missed returns the branches that no run took, in the choices of the tested
// roles. If all roles are stand-ins, it looks at all of them.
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
			for j := range s.Branches {
				if len(s.Branches) > 1 && !r.taken[&s.Branches[j]] {
					missed = append(missed, Miss{role.Name, s.Name, r.protocol.branchName(&s, j)})
				}
			}
		}
	}
	return missed
}
