package theory

import "github.com/mpstgen/mpstgen/internal/base/graph"

// This file runs a machine while it keeps one invariant: the ready bit of a role is
// set just when that role leads some event. So a step of a search looks only at the
// roles that an event concerns, however many others there are.

// readiness is what a machine needs to keep the ready bits, and what it learns by it.
type readiness struct {
	// mismatched has the roles that were seen to offer a message that their
	// receiver does not accept.
	mismatched []bool
	// largeRedexes remembers whether a redex with many branches has an event.
	largeRedexes map[redex]bool
	// mentionedBy leads from a role to those that mention it, in an extended context.
	mentionedBy *graph.Graph
}

func newReadiness(m *machine) readiness {
	r := readiness{mismatched: make([]bool, len(m.automata)), largeRedexes: map[redex]bool{}}
	if roles := int32(len(m.automata)); m.extended {
		r.mentionedBy = graph.Invert(roles, roles, func(role int32) []int32 { return m.automata[role].peers })
	}
	return r
}

// start returns the initial state.
func (m *machine) start() vector {
	v := m.newVector()
	for role := range m.automata {
		a := &m.automata[role]
		m.setPosition(v, int32(role), a.position(a.start))
	}
	for role := range m.automata {
		m.updateReady(v, int32(role))
	}
	return v
}

// fire changes v by an event that can happen in it.
func (m *machine) fire(v vector, e event) {
	m.advance(v, e)
	m.updateAround(v, e.leader.role)
	m.updateAround(v, e.partner.role)
	// A receiver that has taken one sender's message no longer waits for the others.
	if m.extended {
		for _, sender := range m.automata[e.partner.role].senders[e.partner.at] {
			m.updateReady(v, sender)
		}
	}
}

// after returns the state that a run leads to.
func (m *machine) after(run []event) vector {
	v := m.start()
	for _, e := range run {
		m.fire(v, e)
	}
	return v
}

// updateAround updates the ready bits that depend on where role has just come to.
func (m *machine) updateAround(v vector, role int32) {
	r := m.stateOf(v, role)
	switch s := m.local(r); {
	case !m.extended && s.phase == receiving:
		m.updateReady(v, s.peer)
	case !m.extended || s.phase == sending || s.phase == alone:
		m.updateReady(v, role)
	case s.phase == receiving:
		m.updateReady(v, role)
		for sender := range m.automata[role].peersAt(r.at) {
			m.updateReady(v, sender)
		}
	default:
		for _, other := range m.mentionedBy.Next(role) {
			m.updateReady(v, other)
		}
	}
}

// updateReady sets or clears the ready bit of role, which may be nobody.
func (m *machine) updateReady(v vector, role int32) {
	if role != nobody {
		x, ok := m.redexOf(v, role)
		m.setReady(v, role, ok && (!m.isMessage(x) || m.canPass(x)))
	}
}

// canPass reports whether the receiver of a redex accepts one of the sender's
// messages. It notes a mismatch if it does not accept them all.
func (m *machine) canPass(x redex) bool {
	branches, passes := len(m.node(x.leader).Branches), false
	if branches > maxScanned {
		if passes, known := m.largeRedexes[x]; known {
			return passes
		}
	}
	for i := range branches {
		if m.accepted(event{x, int32(i)}) != nil {
			passes = true
		} else {
			m.mismatched[x.leader.role] = true
		}
	}
	if branches > maxScanned {
		m.largeRedexes[x] = passes
	}
	return passes
}

// eventsOf appends to list the events of a role that is ready in v.
func (m *machine) eventsOf(list []event, v vector, role int32) []event {
	x, _ := m.redexOf(v, role)
	return m.appendEvents(list, x)
}

// allEvents appends to list every event that can happen in v.
func (m *machine) allEvents(list []event, v vector) []event {
	for role := range m.readyRoles(v) {
		list = m.eventsOf(list, v, role)
	}
	return list
}
