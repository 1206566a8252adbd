package process

import (
	"encoding/binary"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A meeting search finds the sends and receives that can meet, and gives each
// such pair one sort. Pairs that never meet must stay apart, or a label that
// nobody selects could make a live session untypable.
//
// It need not try every interleaving. A pair that is ready stays ready until it
// moves, so taking the roles in turn comes to every pair that any order does.
// Roles that can never again talk to each other are searched apart.
type meeting struct {
	*typing
	// A state is the key of the joints of a group of roles, in order of turn.
	states []string
	links  []link
	seen   map[string]bool

	// The nodes that can follow node i lie within future[i].
	future []span
	// talks holds, for a role and a peer, the nodes at which it names the peer.
	talks map[[2]int][]int
	peers [][]int
	at    []*joint // for each role, its joint in the state at hand, or nil
}

type span struct{ first, last int }

func (t *typing) meet(starts []*joint) {
	m := &meeting{typing: t, seen: map[string]bool{}, future: t.futures(), talks: map[[2]int][]int{},
		peers: make([][]int, len(t.roles)), at: make([]*joint, len(t.roles))}
	for i := range t.nodes {
		if n := &t.nodes[i]; n.peer != absent {
			pair := [2]int{n.role, n.peer}
			if m.talks[pair] = append(m.talks[pair], i); len(m.talks[pair]) == 1 {
				m.peers[n.role] = append(m.peers[n.role], n.peer)
			}
		}
	}
	m.states, m.links = []string{""}, []link{{}} // the root of all groups
	m.add(starts, link{})
	for id := 1; id < len(m.states) && t.err() == nil; id++ {
		if d := m.step(id); d != nil {
			d.Run = t.runTo(id, m.links)
		}
	}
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

// mayName reports whether the role at j may yet name peer.
func (m *meeting) mayName(j *joint, peer int) bool {
	talks := m.talks[[2]int{m.head(j).role, peer}]
	return slices.ContainsFunc(j.members, func(member int) bool {
		i, _ := slices.BinarySearch(talks, m.future[member].first)
		return i < len(talks) && talks[i] <= m.future[member].last
	})
}

// add splits joints into the groups that may yet talk, and queues the new ones.
func (m *meeting) add(joints []*joint, via link) {
	turn := make(map[*joint]int, len(joints))
	for i, j := range joints {
		m.at[m.head(j).role], turn[j] = j, i
	}
	for _, first := range joints {
		if m.at[m.head(first).role] == nil {
			continue
		}
		m.at[m.head(first).role] = nil
		group := []*joint{first}
		for i := 0; i < len(group); i++ {
			role := m.head(group[i]).role
			for _, peer := range m.peers[role] {
				if j := m.at[peer]; j != nil && m.mayName(group[i], peer) && m.mayName(j, role) {
					m.at[peer], group = nil, append(group, j)
				}
			}
		}
		if len(group) == 1 {
			continue
		}
		slices.SortFunc(group, func(a, b *joint) int { return turn[a] - turn[b] })
		ids := make([]int, len(group))
		for i, j := range group {
			ids[i] = j.id
		}
		if k := key(ids); !m.seen[k] {
			m.seen[k], m.states, m.links = true, append(m.states, k), append(m.links, via)
			m.pay(len(ids))
		}
	}
}

// step makes the moves of the first role in turn that can send. It returns the
// fault that it finds, if any.
func (m *meeting) step(id int) *theory.Diagnostic {
	var joints []*joint
	turn := map[int]int{}
	for rest := []byte(m.states[id]); len(rest) > 0; {
		n, size := binary.Uvarint(rest)
		turn[m.head(m.joints[n]).role] = len(joints)
		joints, rest = append(joints, m.joints[n]), rest[size:]
	}
	for from, sender := range joints {
		out := m.head(sender)
		to, ok := turn[out.peer]
		if !ok || !out.faces(m.head(joints[to])) {
			continue
		}
		receiver, moved := joints[to], false
		if in := m.head(receiver); out.hasValue() && in.hasValue() {
			if c := m.unify(out.cell, in.cell); c != nil {
				d := c.explain(theory.Errorf(out.pos, "%s sends %s to %s, which needs another sort", in.peerName, out.message(), out.peerName))
				d.Notes = slices.Insert(d.Notes, 0, m.does(in))
				m.faults.add(d)
				return d
			}
		}
		for _, sent := range sender.edges {
			i := slices.IndexFunc(receiver.edges, func(e edge) bool { return e.Label == sent.Label })
			if i < 0 {
				continue // the context is unsafe, which is for theory.Verify to say
			}
			via := link{id, sent.node, sent.arm}
			if d := m.need(receiver.edges[i].to); d != nil {
				d.Notes = append(d.Notes, "this follows once "+m.does(sent.node))
				return d
			}
			joints[from], joints[to], moved = sent.to, receiver.edges[i].to, true
			m.add(slices.Concat(joints[from+1:], joints[:from+1]), via)
		}
		if moved {
			break
		}
	}
	return nil
}
