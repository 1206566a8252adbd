package theory

import "slices"

// A machine says what may happen next in a context (the paper's "Local type and
// typing context semantics"). It knows a role by its index in the context.
//
// A state of the context is a vector, which holds the position of each role in its
// local type. An event leads from one state to the next. Every event has a leader:
// the sender of a message, or the one role that moves.
//
//   - A message passes when its sender and its receiver wait for each other.
//   - A message to a lost role is dropped.
//   - A receiver whose sender is lost takes its "if lost". If it has none, it
//     stays where it is, and the session has failed.
//   - An optional role is closed when all the roles that it waits for have ended.
//   - A role needs nobody to begin or end an each block, or for the decisions that
//     its automaton adds.
//
// This file knows nothing of the order in which a search tries the events.
type machine struct {
	*Context
	matcher
	layout
	automata []automaton // by role
	// extended says that the context has a form that the paper lacks.
	extended bool
	losses   lossModel
	readiness
}

// A lossModel says when a fallible role can be lost.
type lossModel bool

const (
	// atAnyTime lets the role crash before any of its moves, as a real process can.
	atAnyTime lossModel = false
	// atIfLost allows only the losses that a global type can express: a role is lost in
	// place of a message whose receiver has "if lost". A global type also goes on past
	// a receive that fails the session, so that receiver may then take any of its
	// messages.
	atIfLost lossModel = true
)

func newMachine(c *Context, losses lossModel) *machine {
	extension, _ := firstExtension(c.Roles, c.Types...)
	m := &machine{Context: c, matcher: matcher{}, automata: make([]automaton, len(c.Roles)), extended: extension != "", losses: losses}
	ids, fallible := numberRoles(c.Roles), map[string]bool{}
	if m.extended {
		fallible = c.Fallible()
	}
	m.fields = make([]field, 0, len(c.Roles))
	for i, r := range c.Roles {
		m.automata[i] = newAutomaton(c.Types[i], r.Name, ids, fallible[r.Name], losses == atAnyTime)
		m.addField(len(m.automata[i].nodes))
	}
	m.readiness = newReadiness(m)
	return m
}

// A roleState is a role at a position.
type roleState struct{ role, at int32 }

// stateOf returns where role is in v.
func (m *machine) stateOf(v vector, role int32) roleState {
	return roleState{role, m.position(v, role)}
}

// local returns what the role of r waits for.
func (m *machine) local(r roleState) localState { return m.automata[r.role].states[r.at] }

// node returns the node of r, whose position must not be 0.
func (m *machine) node(r roleState) *Node { return m.automata[r.role].node(r.at) }

// source returns the index of the node of its own type that r is at. Its position
// must not be 0.
func (m *machine) source(r roleState) int { return m.automata[r.role].source(int(r.at) - 1) }

// inPhase reports whether role, which may be nobody, is in the phase in v.
func (m *machine) inPhase(v vector, role int32, p phase) bool {
	return role != nobody && m.local(m.stateOf(v, role)).phase == p
}

// A redex is a pair of roles that are ready to move: a leader and its partner. The
// partner is the receiver of the leader's message, or the lost role that the leader
// waits for, or else the leader itself.
type redex struct{ leader, partner roleState }

// An event is a redex, and the branch that its leader takes.
type event struct {
	redex
	branch int32
}

// redexOf returns the redex that role leads in v, if there is one. A redex may have
// no event, if the receiver accepts none of the sender's messages.
func (m *machine) redexOf(v vector, role int32) (redex, bool) {
	self := m.stateOf(v, role)
	switch s := m.local(self); {
	case s.phase == sending && s.peer != nobody:
		peer := m.stateOf(v, s.peer)
		return redex{self, peer}, m.listens(peer, role) || m.local(peer).phase == lost
	case s.phase == receiving && m.extended:
		if m.inPhase(v, s.peer, lost) {
			return redex{self, m.stateOf(v, s.peer)}, m.node(self).Has(KindLost) || m.losses == atIfLost
		}
		return redex{self, self}, m.node(self).Has(KindClosed) && m.allSendersEnded(v, self)
	default:
		return redex{self, self}, s.phase == alone
	}
}

// listens reports whether r waits for a message from the sender.
func (m *machine) listens(r roleState, sender int32) bool {
	s := m.local(r)
	return s.phase == receiving && (s.peer == sender || s.peer == nobody && slices.Contains(m.automata[r.role].senders[r.at], sender))
}

// allSendersEnded reports whether every role that r waits for has ended in v.
func (m *machine) allSendersEnded(v vector, r roleState) bool {
	for sender := range m.automata[r.role].peersAt(r.at) {
		if !m.inPhase(v, sender, ended) {
			return false
		}
	}
	return true
}

// isMessage reports whether the events of x are messages that the partner receives.
func (m *machine) isMessage(x redex) bool {
	return m.local(x.leader).phase == sending && m.local(x.partner).phase == receiving
}

// accepted returns the receiver's branch for a message, or nil if it has none.
func (m *machine) accepted(e event) *Branch {
	return m.match(m.node(e.partner), m.node(e.leader), int(e.branch))
}

// appendEvents appends the events of a redex to list.
func (m *machine) appendEvents(list []event, x redex) []event {
	n, isMessage := m.node(x.leader), m.isMessage(x)
	if m.local(x.leader).phase == receiving && (x.partner == x.leader || n.Has(KindLost)) {
		return append(list, event{x, int32(len(n.Branches)) - 1})
	}
	for i, b := range n.Branches {
		if e := (event{x, int32(i)}); isMessage && m.accepted(e) != nil || !isMessage && b.Kind != KindClosed {
			list = append(list, e)
		}
	}
	if isMessage && m.losses == atIfLost && m.node(x.partner).Has(KindLost) {
		list = m.appendEvents(list, redex{x.partner, x.leader})
	}
	return list
}

// branch returns the leader's branch for an event.
func (m *machine) branch(e event) *Branch { return &m.node(e.leader).Branches[e.branch] }

// isDecision reports whether e is one of the private decisions that an automaton adds,
// such as the choice of a receiver. The protocol has no word for those, so a witness
// leaves them out.
func (m *machine) isDecision(e event) bool { return m.extended && m.branch(e).Kind >= kindCommit }

// advance moves the roles of an event that can happen in v.
func (m *machine) advance(v vector, e event) {
	leader, partner, b := e.leader.role, e.partner.role, m.branch(e)
	m.setPosition(v, leader, m.automata[leader].position(b.Next))
	if m.isMessage(e.redex) {
		m.setPosition(v, partner, m.automata[partner].position(m.accepted(e).Next))
	} else if b.Kind == KindLost {
		m.setPosition(v, partner, m.automata[partner].lostAt)
	}
}

// hasFailed reports whether, in v, some role waits for a lost one and has no branch
// for that. The session then fails, so no role is left waiting.
func (m *machine) hasFailed(v vector) bool {
	for role := range int32(len(m.automata)) {
		r := m.stateOf(v, role)
		if s := m.local(r); s.phase == receiving && m.inPhase(v, s.peer, lost) && !m.node(r).Has(KindLost) {
			return true
		}
	}
	return false
}

// step returns an event in the words of a protocol.
func (m *machine) step(e event) Step { return m.node(e.leader).Step(int(e.branch)) }

// steps returns a run in the words of a protocol.
func (m *machine) steps(run []event) []Step {
	var steps []Step
	for _, e := range run {
		if !m.isDecision(e) {
			steps = append(steps, m.step(e))
		}
	}
	return steps
}

// nodeAfter returns the node of its own type that role is at after a run in which
// it does not crash. Unlike a position, it tells one end from another.
func (m *machine) nodeAfter(run []event, role int32) *Node {
	nodes, a := m.Types[role].Nodes, &m.automata[role]
	for _, e := range slices.Backward(run) {
		switch role {
		case e.leader.role:
			return &nodes[a.source(m.branch(e).Next)]
		case e.partner.role:
			return &nodes[a.source(m.accepted(e).Next)]
		}
	}
	return &nodes[0]
}
