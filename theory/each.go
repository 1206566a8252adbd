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
	index int32
}

// A blockPair is a hub and a family for which it has at least one each block.
type blockPair struct {
	matcher
	hub, member localRole
	inEach      []string     // for each node of the hub, as Type.EachFamilies gives it
	starts      map[int]bool // the first nodes of the hub's blocks
	hubFallible bool
}

// A nodePair is a node of the hub and a node of the member.
type nodePair struct{ hub, member int }

// findBlocks returns the hubs of c, each with each of its families.
func findBlocks(c *Context) []*blockPair {
	var pairs []*blockPair
	ids, fallible := numberRoles(c.Roles), c.Fallible()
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
				byFamily[n.To] = &blockPair{matcher: matcher{}, inEach: inEach, starts: map[int]bool{}, hubFallible: fallible[n.From],
					hub: localRole{t, n.From, int32(i)}, member: localRole{c.Types[j], n.To, j}}
				pairs = append(pairs, byFamily[n.To])
			}
			byFamily[n.To].starts[n.Branches[0].Next] = true
		}
	}
	return pairs
}

// inBlock reports whether the hub of b is inside one of its blocks with that family.
func (m *machine) inBlock(b *blockPair, hub roleState) bool {
	return m.local(hub).phase.waiting() && b.inEach[m.source(hub)] == b.member.name
}

// checkBlocks returns the faults of the each blocks of c.
//
// It first looks at each hub and family alone, which is quick and misses nothing.
// But other roles may keep the two from ever coming to a fault. So if there is one,
// it looks again at what can happen in the whole context, unless that is too large.
func checkBlocks(c *Context, pairs []*blockPair) Diagnostics {
	check := func(exchanges func(*blockPair) []nodePair) (faults Diagnostics) {
		for _, b := range pairs {
			faults = append(faults, b.check(exchanges(b))...)
		}
		return faults
	}
	faults := check((*blockPair).possibleExchanges)
	if faults == nil {
		return nil
	}
	sp := newSpace(newMachine(c, atAnyTime), searchOrder{}, Checker{Limit: exactBlocksLimit}.budget(c.Pos, ""))
	if _, err := sp.explore(nil); err != nil {
		return faults
	}
	return check(sp.exchanges)
}

// exactBlocksLimit bounds the second look of checkBlocks, which cannot be cancelled.
const exactBlocksLimit Limit = 200_000

// exchanges returns the nodes at which the hub and the member of b exchange a
// message somewhere in the space.
func (sp *space) exchanges(b *blockPair) []nodePair {
	var exchanges []nodePair
	seen := map[nodePair]bool{}
	for s := range sp.edges.Len() {
		if !sp.acts(s, b.hub.index) || !sp.acts(s, b.member.index) || !sp.waits(s, b.hub.index) || !sp.waits(s, b.member.index) {
			continue
		}
		p := nodePair{sp.source(sp.stateIn(s, b.hub.index)), sp.source(sp.stateIn(s, b.member.index))}
		if !seen[p] {
			seen[p] = true
			exchanges = append(exchanges, p)
		}
	}
	return exchanges
}

// possibleExchanges returns the nodes at which the hub and the member wait for
// each other, if all their other peers allow everything.
func (b *blockPair) possibleExchanges() []nodePair {
	var exchanges []nodePair
	visitOnce(nodePair{}, func(p nodePair) []nodePair {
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

// visitOnce calls expand once for the start and for each value that expand returns.
func visitOnce[T comparable](start T, expand func(T) []T) {
	seen := map[T]bool{start: true}
	for queue := []T{start}; len(queue) > 0; queue = queue[1:] {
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
	// Once the hub is lost, no exchange shows whether a choice is inside a block.
	for v := 0; b.hubFallible && faults == nil && v < len(b.member.Nodes); v++ {
		if n := &b.member.Nodes[v]; n.To == b.hub.name && len(n.Branches) > 1 {
			if d := b.rejoinFault(b.afterLossOfHub([]int{v}), "if "+b.hub.name+" is lost"); d != nil {
				faults = append(faults, d)
			}
		}
	}
	return faults
}

// checkBlock returns a fault of the block whose first exchange is start, or nil.
func (b *blockPair) checkBlock(start nodePair) (fault *Diagnostic) {
	var visited, ends []int // nodes of the member
	visitOnce(start, func(p nodePair) []nodePair {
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
	if fault == nil && b.hubFallible {
		fault = b.rejoinFault(b.afterLossOfHub(visited), "if "+b.hub.name+" is lost inside each")
	}
	return fault
}

// afterLossOfHub returns where members at the nodes next talk to another role, or
// end, if the hub is lost.
func (b *blockPair) afterLossOfHub(nodes []int) []int {
	var stops []int
	const all = -1 // a start that leads to all the nodes
	visitOnce(all, func(v int) (next []int) {
		if v == all {
			return nodes
		}
		switch n := &b.member.Nodes[v]; {
		case n.peer(b.member.name) != b.hub.name:
			stops = append(stops, v)
		case n.Has(KindLost):
			next = []int{n.Branches[len(n.Branches)-1].Next}
		case n.To == b.hub.name: // the message is dropped
			for _, branch := range n.Branches {
				next = append(next, branch.Next)
			}
		}
		return next
	})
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
		visitOnce([2]int{nodes[0], other}, func(p [2]int) (next [][2]int) {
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
