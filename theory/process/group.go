package process

import "slices"

// A grouper parts the roles that can never again talk to each other, so that
// independent groups cost their sum and not their product.
type grouper struct {
	*typing
	future   []span       // for each node, the nodes that can follow it
	contacts [][]*contact // for each role
	waiting  []int        // for a role not yet in a group, its index in split's input plus one
}

type span struct{ first, last int }

// A contact lists the nodes at which a role names a peer.
type contact struct {
	peer  int
	nodes []int
	back  *contact // the peer's for the role, if any
}

func newGrouper(t *typing) *grouper {
	g := &grouper{typing: t, future: t.futures(), contacts: make([][]*contact, len(t.roles)), waiting: make([]int, len(t.roles))}
	byRoles := map[[2]int]*contact{}
	for i := range t.nodes {
		n := &t.nodes[i]
		if n.peer == absent {
			continue
		}
		c := byRoles[[2]int{n.role, n.peer}]
		if c == nil {
			c = &contact{peer: n.peer, back: byRoles[[2]int{n.peer, n.role}]}
			byRoles[[2]int{n.role, n.peer}], g.contacts[n.role] = c, append(g.contacts[n.role], c)
			if c.back != nil {
				c.back.back = c
			}
		}
		c.nodes = append(c.nodes, i)
	}
	return g
}

// futures uses the order of nodes: what can follow one is the whole term of the
// outermost rec that it can come back to, or else its own.
func (s *Session) futures() []span {
	spans := make([]span, len(s.nodes))
	for i := len(spans) - 1; i >= 0; i-- {
		own := span{i, i}
		for _, a := range s.nodes[i].arms {
			if own.first = min(own.first, a.next); a.next > i {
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

// mayUse reports whether a role at j may yet come to a node of its contact c.
func (g *grouper) mayUse(j *joint, c *contact) bool {
	return c != nil && slices.ContainsFunc(j.members, func(member int) bool {
		i, _ := slices.BinarySearch(c.nodes, g.future[member].first)
		return i < len(c.nodes) && c.nodes[i] <= g.future[member].last
	})
}

// losesPeer reports whether a role is done with a peer once it has made a move.
func (g *grouper) losesPeer(before, after *joint) bool {
	return slices.ContainsFunc(g.contacts[g.head(before).role], func(c *contact) bool {
		return !g.mayUse(after, c) && g.mayUse(before, c)
	})
}

// split returns the groups of two or more, each in the order of joints.
func (g *grouper) split(joints []*joint) (groups [][]*joint) {
	for i, j := range joints {
		g.waiting[g.head(j).role] = i + 1
	}
	for first, j := range joints {
		if g.waiting[g.head(j).role] == 0 {
			continue
		}
		g.waiting[g.head(j).role] = 0
		found := []int{first}
		for i := 0; i < len(found); i++ {
			j := joints[found[i]]
			for _, c := range g.contacts[g.head(j).role] {
				if k := g.waiting[c.peer] - 1; k >= 0 && g.mayUse(j, c) && g.mayUse(joints[k], c.back) {
					g.waiting[c.peer], found = 0, append(found, k)
				}
			}
		}
		if len(found) > 1 {
			slices.Sort(found)
			group := make([]*joint, len(found))
			for i, k := range found {
				group[i] = joints[k]
			}
			groups = append(groups, group)
		}
	}
	return groups
}
