package process

import "slices"

// A grouper splits the roles of a search state into groups that can never again talk
// to each other. Each group is then searched alone, so the numbers of their states
// add up and do not multiply.
type grouper struct {
	*typing
	future   []span       // for each node, the nodes that can follow it
	peerUses [][]*peerUse // for each role
	// waiting is scratch space for split. For a role that is not yet in a group, it
	// holds its index in split's input plus one, and otherwise zero.
	waiting []int
}

// A span is a range of nodes, including both ends.
type span struct{ first, last int }

// A peerUse lists, in order, the nodes at which one role sends to or receives from
// one peer.
type peerUse struct {
	peer  int
	nodes []int
	back  *peerUse // the nodes at which the peer names this role, or nil
}

func newGrouper(t *typing) *grouper {
	g := &grouper{typing: t, future: t.futures(), peerUses: make([][]*peerUse, len(t.roles)), waiting: make([]int, len(t.roles))}
	byRoles := map[[2]int]*peerUse{}
	for i := range t.nodes {
		n := &t.nodes[i]
		if n.peer == absent {
			continue
		}
		c := byRoles[[2]int{n.role, n.peer}]
		if c == nil {
			c = &peerUse{peer: n.peer, back: byRoles[[2]int{n.peer, n.role}]}
			byRoles[[2]int{n.role, n.peer}], g.peerUses[n.role] = c, append(g.peerUses[n.role], c)
			if c.back != nil {
				c.back.back = c
			}
		}
		c.nodes = append(c.nodes, i)
	}
	return g
}

// futures returns, for each node, a span that holds all nodes that can follow it.
// The nodes of a term are consecutive, so that span is the term of the outermost rec
// that the node can jump back to, or else the node's own term.
func (s *Session) futures() []span {
	spans := make([]span, len(s.nodes))
	for i := len(spans) - 1; i >= 0; i-- {
		own := span{i, i}
		for _, a := range s.nodes[i].arms {
			own.first = min(own.first, a.next)
			if a.next > i {
				own = span{min(own.first, spans[a.next].first), max(own.last, spans[a.next].last)}
			}
		}
		spans[i] = own
	}
	for i := range spans {
		spans[i] = spans[spans[i].first]
	}
	return spans
}

// mayUse reports whether a role that is at j may still come to a node of c.
func (g *grouper) mayUse(j *subset, c *peerUse) bool {
	return c != nil && slices.ContainsFunc(j.members, func(member int) bool {
		i, _ := slices.BinarySearch(c.nodes, g.future[member].first)
		return i < len(c.nodes) && c.nodes[i] <= g.future[member].last
	})
}

// losesPeer reports whether a role that moves from before to after will never again
// talk to some peer. Only then can its group fall apart.
func (g *grouper) losesPeer(before, after *subset) bool {
	return slices.ContainsFunc(g.peerUses[g.firstMember(before).role], func(c *peerUse) bool {
		return !g.mayUse(after, c) && g.mayUse(before, c)
	})
}

// split divides subsets, one for each role, into groups of roles that may still talk
// to each other. It keeps their order, and leaves out a role that is alone.
func (g *grouper) split(subsets []*subset) (groups [][]*subset) {
	for i, j := range subsets {
		g.waiting[g.firstMember(j).role] = i + 1
	}
	for first, j := range subsets {
		if g.waiting[g.firstMember(j).role] == 0 {
			continue
		}
		g.waiting[g.firstMember(j).role] = 0
		found := []int{first}
		for i := 0; i < len(found); i++ {
			j := subsets[found[i]]
			for _, c := range g.peerUses[g.firstMember(j).role] {
				if k := g.waiting[c.peer] - 1; k >= 0 && g.mayUse(j, c) && g.mayUse(subsets[k], c.back) {
					g.waiting[c.peer], found = 0, append(found, k)
				}
			}
		}
		if len(found) > 1 {
			slices.Sort(found)
			group := make([]*subset, len(found))
			for i, k := range found {
				group[i] = subsets[k]
			}
			groups = append(groups, group)
		}
	}
	return groups
}
