package theory

import "fmt"

// CheckFamilies returns nil if each family of c can be checked as one role:
// its members make no choice, and talk to no family. They then all see the same
// labels, so the verdicts on c hold for any number of members from one up.
// For a protocol, pass its projection.
func CheckFamilies(c *Context) Diagnostics {
	isFamily := map[string]bool{}
	for _, r := range c.Roles {
		isFamily[r.Name] = r.Family
	}
	var faults Diagnostics
	// A projection shows one message of the protocol in several states and roles.
	type report struct {
		pos     Pos
		message string
	}
	seen := map[report]bool{}
	for i, r := range c.Roles {
		if !r.Family {
			continue
		}
		t := c.Types[i]
		for _, v := range t.shape().DepthFirst(nil) {
			d := familyFault(r.Name, &t.Nodes[v], isFamily)
			if d != nil && !seen[report{d.Pos, d.Message}] {
				seen[report{d.Pos, d.Message}] = true
				faults = append(faults, d)
			}
		}
	}
	return capped(faults)
}

// familyFault says why a member of the family cannot do n, or returns nil.
func familyFault(family string, n *Node, isFamily map[string]bool) *Diagnostic {
	switch {
	case n.IsEnd():
	case isFamily[n.peer(family)]:
		d := Errorf(n.Pos, "%s[] cannot send to %s[], because both are families", n.From, n.To)
		d.Hint = "pass the message through a role that is not a family"
		return d
	case n.From == family && len(n.Branches) > 1:
		d := Errorf(n.Pos, "%s[] cannot choose to send %s, because its members might disagree", family, labels(n))
		d.Hint = fmt.Sprintf("let each member send its answer as a value, and let %s choose", n.To)
		return d
	}
	return nil
}

// familyDiffers returns a fault if only one of two roles of the same name is a
// family. Role a belongs to the declaration inA, and b to inB.
func familyDiffers(a, b Role, inA, inB string) *Diagnostic {
	if a.Family == b.Family {
		return nil
	}
	if b.Family {
		inA, inB = inB, inA
	}
	d := Errorf(a.Pos, "%s is a family in %s, but a single role in %s", a.Name, inA, inB)
	d.Hint = fmt.Sprintf("write %s[] in both, or in neither", a.Name)
	return d
}
