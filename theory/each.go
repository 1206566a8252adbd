package theory

import (
	"fmt"
	"slices"
)

// An each block is checked with one member, in line. This file holds the rules
// that make that verdict hold for any number of members.
//
// Before a block all members behave alike. Inside it each talks only to its own
// call of the hub's function, so it runs as the one member does, although they may
// take different branches. What remains to show is that they choose nowhere else,
// and that they behave alike again when the block is over.

// A localRole is a role of a context, with its type.
type localRole struct {
	*Type
	name  string
	index int
}

// A blockPair is a hub and a family for which it has at least one each block.
type blockPair struct {
	matcher
	hub, member localRole
	inEach      []string // for each node of the hub, as Type.EachFamilies gives it
	starts      map[int]bool
}

// A nodePair is a node of the hub and a node of the member.
type nodePair struct{ hub, member int }

// findBlocks returns the hubs of c, each with each of its families.
func findBlocks(c *Context) []*blockPair {
	var pairs []*blockPair
	ids := numberRoles(c.Roles)
	for i, t := range c.Types {
		inEach := t.EachFamilies()
		byFamily := map[string]*blockPair{}
		for v := 0; inEach != nil && v < len(t.Nodes); v++ {
			n := &t.Nodes[v]
			j, known := ids[n.To]
			if !known || !n.Has(KindEnter) {
				continue
			}
			if byFamily[n.To] == nil {
				byFamily[n.To] = &blockPair{matcher{}, localRole{t, c.Roles[i].Name, i}, localRole{c.Types[j], n.To, int(j)}, inEach, map[int]bool{}}
				pairs = append(pairs, byFamily[n.To])
			}
			byFamily[n.To].starts[n.Branches[0].Next] = true
		}
	}
	return pairs
}

// checkBlocks returns the faults of the each blocks of c.
func checkBlocks(c *Context, pairs []*blockPair) Diagnostics {
	var faults Diagnostics
	for _, b := range pairs {
		faults = append(faults, b.check(b.possibleExchanges())...)
	}
	return faults
}

// possibleExchanges returns the nodes at which the hub and the member wait for
// each other, if all their other peers allow everything.
func (b *blockPair) possibleExchanges() []nodePair {
	var exchanges []nodePair
	visitPairs(nodePair{}, func(p nodePair) []nodePair {
		h, m := &b.hub.Nodes[p.hub], &b.member.Nodes[p.member]
		var next []nodePair
		switch {
		case !b.hubWaits(h):
			for _, branch := range h.Branches {
				next = append(next, nodePair{branch.Next, p.member})
			}
		case m.peer(b.member.name) != b.hub.name:
			for _, branch := range m.Branches {
				next = append(next, nodePair{p.hub, branch.Next})
			}
		case h.samePair(m):
			exchanges = append(exchanges, p)
			next = b.exchange(p)
		}
		return next
	})
	return exchanges
}

// hubWaits reports whether the hub waits for the family at its node n.
func (b *blockPair) hubWaits(n *Node) bool {
	return n.peer(b.hub.name) == b.member.name && !n.Has(KindEnter) && !n.Has(KindLeave)
}

// exchange returns where the messages between the two nodes of p lead.
func (b *blockPair) exchange(p nodePair) (next []nodePair) {
	h, m := &b.hub.Nodes[p.hub], &b.member.Nodes[p.member]
	for i, branch := range h.messages() {
		if other := b.match(m, h, i); other != nil && h.samePair(m) {
			next = append(next, nodePair{branch.Next, other.Next})
		}
	}
	return next
}

// visitPairs calls expand once for the start and for each pair that expand returns.
func visitPairs[Pair comparable](start Pair, expand func(Pair) []Pair) {
	seen := map[Pair]bool{start: true}
	for queue := []Pair{start}; len(queue) > 0; queue = queue[1:] {
		for _, p := range expand(queue[0]) {
			if !seen[p] {
				seen[p] = true
				queue = append(queue, p)
			}
		}
	}
}

// check returns the faults, given the nodes at which the two wait for each other.
func (b *blockPair) check(exchanges []nodePair) (faults Diagnostics) {
	for _, p := range exchanges {
		var d *Diagnostic
		if b.inEach[p.hub] == "" {
			d = lockstepFault(b.member.name, &b.member.Nodes[p.member])
		} else if b.starts[p.hub] {
			d = b.checkBlock(p)
		}
		if d != nil {
			faults = append(faults, d)
		}
	}
	return faults
}

// checkBlock returns a fault of the block whose first exchange is start, or nil.
func (b *blockPair) checkBlock(start nodePair) (fault *Diagnostic) {
	var visited, ends []int // nodes of the member
	visitPairs(start, func(p nodePair) []nodePair {
		visited = append(visited, p.member)
		m := &b.member.Nodes[p.member]
		if b.hub.Nodes[p.hub].Has(KindLeave) {
			ends = append(ends, p.member)
		} else if fault == nil && !m.IsEnd() && m.peer(b.member.name) != b.hub.name && !ruleOff(ruleOnlyHubInEach) {
			fault = faultf(CodeFamily, m.Pos, "%s[] %s inside each, where it may talk only to %s",
				b.member.name, describeAction(b.member.name, m, present), b.hub.name)
			fault.notef("meanwhile %s", fault.describeWait(b.hub.name, &b.hub.Nodes[p.hub]))
			fault.Hint = "move the message before the block, or after it"
		}
		return b.exchange(p)
	})
	if fault == nil {
		fault = b.rejoinFault(ends, "after each")
	}
	if fault == nil {
		fault = b.rejoinFault(b.afterLossOfHub(visited), "if "+b.hub.name+" is lost inside each")
	}
	return fault
}

// afterLossOfHub returns where members at the nodes next talk to another role, or
// end, if the hub is lost. It returns nil if no member would go on after that loss.
func (b *blockPair) afterLossOfHub(nodes []int) []int {
	var stops []int
	handled := false
	const all = -1
	visitPairs(all, func(v int) (next []int) {
		if v == all {
			return nodes
		}
		switch n := &b.member.Nodes[v]; {
		case n.peer(b.member.name) != b.hub.name:
			stops = append(stops, v)
		case n.Has(KindLost):
			handled, next = true, []int{n.Branches[len(n.Branches)-1].Next}
		case n.To == b.hub.name: // the message is dropped
			for _, branch := range n.Branches {
				next = append(next, branch.Next)
			}
		}
		return next
	})
	if !handled {
		return nil
	}
	return stops
}

// rejoinFault returns a fault unless members at all the nodes behave alike from
// there on: given the same messages, they send the same. They may differ in which
// labels they accept, since Verify shows that each accepts those that come.
func (b *blockPair) rejoinFault(nodes []int, when string) (fault *Diagnostic) {
	if len(nodes) == 0 || ruleOff(ruleMembersRejoin) {
		return nil
	}
	name := b.member.name
	for _, other := range slices.Compact(nodes)[1:] {
		visitPairs([2]int{nodes[0], other}, func(p [2]int) (next [][2]int) {
			x, y := &b.member.Nodes[p[0]], &b.member.Nodes[p[1]]
			if x == y || fault != nil {
				return nil
			}
			if !x.samePair(y) || x.From == name && !b.sameBranches(x, y) {
				fault = faultf(CodeFamily, x.Pos.orElse(y.Pos), "the members of %s[] might disagree on what to do %s", name, when)
				fault.notef("one %s", fault.describe(name, x))
				fault.notef("another %s", fault.describe(name, y))
				fault.Hint = fmt.Sprintf("let %s go on in the same way, whichever branch it took in the block", name)
				return nil
			}
			for i, branch := range x.Branches {
				if same := b.match(y, x, i); same != nil {
					next = append(next, [2]int{branch.Next, same.Next})
				}
			}
			return next
		})
	}
	return fault
}
