package theory

import "fmt"

// CheckFamilies returns nil if each family of c can be checked as one role, so
// that the verdicts on c hold for any number of members from one up. For a
// protocol, pass its projection.
//
// Outside an each block, all members must see the same labels. So they make no
// choice there, and neither they nor their peers have "if lost". Inside a block a
// member talks only to the hub, and after it all must behave alike again. A family
// never talks to a family, and is never one of several peers.
func CheckFamilies(c *Context) Diagnostics {
	f := &familyCheck{Context: c, isFamily: map[string]bool{}, hasEach: map[hubAndFamily]bool{}, seen: map[Related]bool{}}
	for _, r := range c.Roles {
		if r.Family {
			f.isFamily[r.Name] = true
		}
	}
	if len(f.isFamily) == 0 {
		return nil
	}
	blocks := findBlocks(c)
	for _, b := range blocks {
		f.hasEach[hubAndFamily{b.hub.name, b.member.name}] = true
	}
	for i, r := range c.Roles {
		t := c.Types[i]
		inEach := t.EachFamilies()
		for _, v := range t.shape().DepthFirst(nil) {
			f.add(f.nodeFault(r.Name, &t.Nodes[v], inEach != nil && inEach[v] != ""))
		}
	}
	if f.faults == nil {
		for _, d := range checkBlocks(c, blocks) {
			f.add(d)
		}
	}
	return capped(f.faults)
}

// A familyCheck collects the faults of CheckFamilies.
type familyCheck struct {
	*Context
	isFamily map[string]bool
	hasEach  map[hubAndFamily]bool
	faults   Diagnostics
	// seen holds the faults so far, because a projection shows one message of the
	// protocol in several states and roles.
	seen map[Related]bool
}

type hubAndFamily struct{ hub, family string }

// add records d, unless it is nil or known.
func (f *familyCheck) add(d *Diagnostic) {
	if d != nil && !f.seen[Related{d.Pos, d.Message}] {
		f.seen[Related{d.Pos, d.Message}] = true
		f.faults = append(f.faults, d)
	}
}

// nodeFault says why role cannot do n, as far as n alone shows, or returns nil. A
// member's type does not show its each blocks, so checkBlocks judges those.
func (f *familyCheck) nodeFault(role string, n *Node, inEach bool) *Diagnostic {
	switch {
	case n.IsEnd():
	case n.severalPeers():
		return f.severalPeersFault(role, n)
	case f.isFamily[n.From] && f.isFamily[n.To]:
		d := faultf(CodeFamily, n.Pos, "%s[] cannot send to %s[], because both are families", n.From, n.To)
		d.Hint = "pass the message through a role that is not a family"
		return d
	case f.isFamily[role] && !f.hasEach[hubAndFamily{n.peer(role), role}]:
		return lockstepFault(role, n)
	case f.isFamily[n.From] && n.Has(KindLost) && !inEach:
		return lockstepFault(n.From, n)
	}
	return nil
}

// severalPeersFault returns a fault if role, or one of its several peers at n, is
// a family.
func (f *familyCheck) severalPeersFault(role string, n *Node) *Diagnostic {
	peers := n.Peers(role)
	if f.isFamily[role] {
		d := faultf(CodeFamily, n.Pos, "%s[] cannot talk to either %s, because a family has one peer at a time", role, list(peers, "or"))
		d.Hint = "pass the messages through one role"
		return d
	}
	for _, peer := range peers {
		if f.isFamily[peer] {
			d := faultf(CodeFamily, n.Pos, "%s[] cannot be one of several roles that %s chooses among or waits for, because it is a family", peer, role)
			d.Hint = "begin that branch with a message to or from a single role"
			return d
		}
	}
	return nil
}

// lockstepFault says why n, which the family takes part in, cannot happen outside
// an each block, or returns nil.
func lockstepFault(family string, n *Node) *Diagnostic {
	var d *Diagnostic
	switch {
	case ruleOff(ruleChoiceInEach):
	case n.Has(KindLost):
		loss := n.Branches[len(n.Branches)-1]
		d = faultf(CodeFamily, loss.Pos.orElse(n.Pos), `%s[] can have "if lost" only inside each, because a loss may concern just some of its members`, family)
		d.Hint = fmt.Sprintf("put the exchange in each %s { ... }", family)
	case n.From == family && len(n.Branches) > 1:
		d = faultf(CodeFamily, n.Pos, "%s[] cannot choose to send %s, because its members might disagree", family, labels(n))
		d.Hint = fmt.Sprintf("put the exchange in each %s { ... }, or let each member send its answer as a value and let %s choose", family, n.To)
	}
	return d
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
	d := faultf(CodeRolesDiffer, a.Pos, "%s is a family in %s, but a single role in %s", a.Name, inA, inB)
	d.Hint = fmt.Sprintf("write %s[] in both, or in neither", a.Name)
	return d
}
