package process

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// An Event is one message of a run.
type Event struct {
	From, To string
	// A message has either a Label or a Value, which is written as Go prints
	// it, with a string in quotes.
	Label, Value string
	Pos          theory.Pos // of the send
}

// String returns e as a protocol would write it, with a value for its type.
func (e Event) String() string {
	if e.Label == "" {
		return fmt.Sprintf("%s -> %s [%s]", e.From, e.To, e.Value)
	}
	return fmt.Sprintf("%s -> %s: %s", e.From, e.To, e.Label)
}

// A StepsError reports that a run was cut short. It is not a verdict: a correct
// session may run for ever.
type StepsError struct {
	Pos     theory.Pos // the declaration
	Session string
	Steps   int
}

// Error returns the position, the session and the number of steps.
func (e *StepsError) Error() string {
	return theory.Errorf(e.Pos, "%s has not ended after step %d", e.Session, e.Steps).Error()
}

// Run interprets s (the paper's "Reductions of sessions"), and calls each, if
// not nil, with every message. The seed decides rand, either and the order of
// independent messages. Run returns nil when every process has ended.
//
// A value error, a communication error or a deadlock is a [theory.Diagnostics].
// Other errors are limits: a [*StepsError] if steps is positive and the run needs
// more messages than that, or a string that grows past 1 MiB.
//
// Literals have the sorts that Infer finds within the default limit. If it
// fails, a number still takes the sort of the operation or variable it reaches.
func (s *Session) Run(seed uint64, steps int, each func(Event)) error {
	m := &machine{Session: s, at: make([]*node, len(s.roles))}
	m.evaluator = evaluator{s.literalValues(), rand.NewPCG(seed, 0)}
	for i, r := range s.roles {
		if err := m.advance(i, r.start); err != nil {
			return err
		}
	}
	for step := 0; len(m.ready) > 0; step++ {
		if step == steps && steps > 0 {
			return &StepsError{s.decl.Name.Pos, s.decl.Name.Text, steps}
		}
		i, last := m.pick(len(m.ready)), len(m.ready)-1
		sender := m.ready[i]
		m.ready[i], m.ready = m.ready[last], m.ready[:last]
		if err := m.communicate(sender, m.at[sender.peer], each); err != nil {
			return err
		}
	}
	return m.deadlock()
}

// literalValues returns the cells with the literals filled in.
func (s *Session) literalValues() []value {
	t := newTyping(s, 0, "running")
	if slices.ContainsFunc(s.literals, func(e *expr) bool { return e.fits&numbers != 0 }) {
		_ = t.solve() // after a fault, the sorts found so far are the best guess
	}
	values := make([]value, s.cells)
	for _, e := range s.literals {
		values[e.cell], _ = represent(e.literal, t.sortOf(e.cell))
	}
	return values
}

// A machine is a session in the middle of a run.
type machine struct {
	*Session
	evaluator
	at    []*node // where each role waits or has ended; nil while it moves
	ready []*node // the sends whose receivers wait for them
}

// advance takes a role to a node, and on through its conditionals.
func (m *machine) advance(role, to int) error {
	n := &m.nodes[to]
	for n.form == conditional {
		v, err := m.eval(n.expr)
		if err != nil {
			return err
		}
		if v.sort != boolSort {
			return valueError(n.expr.source.Pos, "if needs a bool, but has %s", v.described())
		}
		n = &m.nodes[n.arms[1-v.word].next]
	}
	m.at[role] = n
	if n.peer == absent || m.at[n.peer] == nil {
		return nil
	}
	if peer := m.at[n.peer]; n.sendsTo(peer) {
		m.ready = append(m.ready, n)
	} else if peer.sendsTo(n) {
		m.ready = append(m.ready, peer)
	}
	return nil
}

// communicate passes one message, reports it to each, and advances both roles.
func (m *machine) communicate(sender, receiver *node, each func(Event)) error {
	sent := sender.arms[0]
	taken := receiver.arm(sent.Label)
	if taken == nil {
		return m.mismatch(sender, receiver, sender.message())
	}
	event := Event{From: receiver.peerName, To: sender.peerName, Label: sent.Label, Pos: sender.pos}
	if sender.form == output {
		v, err := m.eval(sender.expr)
		if err != nil {
			return err
		}
		if want := receiver.declared; want != nil {
			if v = v.as(want); v.sort != want {
				return m.mismatch(sender, receiver, v.described())
			}
			v.untyped = false
		}
		m.values[receiver.cell], event.Value = v, v.String()
	}
	if each != nil {
		each(event)
	}
	m.at[sender.role], m.at[receiver.role] = nil, nil
	if err := m.advance(sender.role, sent.next); err != nil {
		return err
	}
	return m.advance(receiver.role, taken.next)
}

// mismatch returns the error for a message, described by sent, that the receiver
// cannot take.
func (m *machine) mismatch(sender, receiver *node, sent string) error {
	d := fault.New(theory.CodeMismatch, sender.pos, "communication error: %s sends %s to %s, which cannot receive it", receiver.peerName, sent, sender.peerName)
	d.AddNote(receiver.pos, m.describe(receiver))
	d.Hint = text.Suggest(sender.arms[0].Label, receiver.labels())
	return theory.Diagnostics{d}
}

// deadlock returns nil if all roles have ended, and otherwise says who waits.
func (m *machine) deadlock() error {
	stuck := slices.DeleteFunc(slices.Clone(m.at), func(n *node) bool { return n.form == inaction })
	if len(stuck) == 0 {
		return nil
	}
	first := stuck[0]
	d := fault.New(theory.CodeDeadlock, first.pos, "deadlock: %s waits for ever to %s", m.roles[first.role].Name, first.action("send", "receive"))
	for _, n := range stuck[:min(len(stuck), text.MaxErrors)] {
		fault.Relate(d, n.pos, m.describe(n))
		note := m.describe(n) + place(n.pos)
		if n.peer == absent {
			note += fmt.Sprintf(", but %s has no role %s", m.decl.Name.Text, n.peerName)
			if d.Hint == "" {
				d.Hint = text.Suggest(n.peerName, m.roleNames())
			}
		} else if peer := m.at[n.peer]; peer.form == inaction {
			note += ", but " + n.peerName + " has ended" + place(peer.pos)
		}
		d.Notes = append(d.Notes, note)
	}
	if more := len(stuck) - len(d.Notes); more > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("and %d more", more))
	}
	return theory.Diagnostics{d}
}
