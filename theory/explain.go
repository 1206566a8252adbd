package theory

import (
	"fmt"
	"slices"
)

// explain puts a cause in words.
func (m *machine) explain(c *cause) *Diagnostic {
	first := c.roles[0]
	role, n := m.Roles[first.role], m.node(first)
	d := &Diagnostic{Pos: n.Pos.orElse(m.Pos), Run: m.steps(c.run), Loop: m.steps(c.loop)}
	switch c.fault {
	case mismatch:
		m.explainMismatch(d, n, m.node(c.roles[1]))
	case waitCycle:
		m.explainCycle(d, c.roles)
	case abandonment:
		m.explainAbandonment(d, first, c.run)
	case starvation:
		d.explainStarvation(role.Name, n)
		if c.forGood {
			d.Message = fmt.Sprintf("%s waits for ever, because %s never gets round to it, whatever the roles choose", role.Name, list(n.Peers(role.Name), "or"))
		}
		d.Hint = serveHint(role.Name, n) + " in each round of the loop"
		if !c.forGood {
			d.suggestOptional(role, inContext)
		}
	}
	return d
}

// serveHint advises that a peer of role do its side of n.
func serveHint(role string, n *Node) string {
	if n.From == role {
		return fmt.Sprintf("let %s receive from %s", n.To, role)
	}
	return fmt.Sprintf("let %s send %s a message", list(n.Peers(role), "or"), role)
}

func (m *machine) explainMismatch(d *Diagnostic, sender, receiver *Node) {
	sent := sender.Step(m.unmatched(sender, receiver))
	from, to := sent.From, sent.To
	d.Code, d.Pos = CodeMismatch, sent.Pos.orElse(d.Pos)
	verb := "sends"
	if len(sender.Branches) > 1 {
		verb = "can send"
	}
	if i := receiver.Find(sent.Action()); i >= 0 {
		expected := receiver.Step(i)
		d.Message = fmt.Sprintf("%s %s %s to %s, which expects %s", from, verb, sent.Message, to, expected.Message)
		d.notef("%s", d.describeWait(to, expected.showingPayload().asNode(receiver.Pos)))
		d.Hint = "give the message the same payload types on both sides"
		return
	}
	d.Message = fmt.Sprintf("%s %s %s to %s, which does not accept it", from, verb, sent.name(), to)
	d.notef("%s", d.describeWait(to, receiver))
	d.Hint = fmt.Sprintf("add a branch for %s to %s, or do not let %s send it", sent.Label, to, from)
	if sent.Label == "" || receiver.isValue() {
		d.Hint = "give the message the same label on both sides, or none on either"
	}
}

func (m *machine) explainCycle(d *Diagnostic, ring []roleState) {
	const shown = 8
	var names []string
	for i, r := range ring {
		names = append(names, m.Roles[r.role].Name)
		if i < shown || i == len(ring)-1 {
			d.notef("%s", d.describeWait(names[i], m.node(r)))
		} else if i == shown {
			d.notef("... %d more ...", len(ring)-shown-1)
		}
	}
	d.Code, d.Message = CodeDeadlock, fmt.Sprintf("deadlock: %s wait for one another", list(names, "and"))
	d.Hint = "reorder the messages of one of them, so that it first serves the role that waits for it"
	if len(ring) == 2 {
		d.Message = fmt.Sprintf("deadlock: %s wait for each other", list(names, "and"))
		d.Hint = "both are receiving: let one of them send first"
		if m.local(ring[0]).phase == sending {
			d.Hint = "a send waits until it is received: let one of them receive first"
		}
	}
	if !slices.ContainsFunc(ring, func(r roleState) bool { return !m.node(r).Has(KindClosed) }) {
		d.Code, d.Message = CodeClosingCycle, d.Message+" to end"
		d.Hint = "an optional role is closed only when its senders have ended: send one of them a message that tells it to end"
	}
}

// explainAbandonment fills in d for a role that, after the run, waits for peers that
// will never talk to it again.
func (m *machine) explainAbandonment(d *Diagnostic, waiter roleState, run []event) {
	role, n := m.Roles[waiter.role], m.node(waiter)
	d.Code = CodeAbandoned
	d.notef("%s", d.describeWait(role.Name, n))
	peers, names := slices.Collect(m.automata[waiter.role].peersAt(waiter.at)), n.Peers(role.Name)
	if i := slices.Index(peers, nobody); i >= 0 {
		d.Message = fmt.Sprintf("%s waits for ever, because %s has no role %s", role.Name, m.Name, names[i])
		d.Hint = fmt.Sprintf("give %s a type, or correct the name", names[i])
		return
	}
	reason := list(names, "and") + " no longer talk to it"
	if len(peers) == 1 {
		reason = m.whyGone(d, peers[0], waiter.role, run)
	}
	d.Message = fmt.Sprintf("%s waits for ever, because %s", role.Name, reason)
	d.Hint = serveHint(role.Name, n) + " here, or do not let " + role.Name + " wait for it"
	for _, step := range d.Run {
		if step.Kind == KindLost && slices.Contains(names, step.To) && n.To == role.Name {
			d.Hint = lossHint(role.Name, step, n)
		}
	}
	switch {
	case !n.mayClose(role.Name) || role.Family:
	case role.Optional:
		d.Hint += ", or let it be closed: write choice { ..., end }"
	default:
		d.Hint += fmt.Sprintf(`, or mark it optional ("%s?") and write choice { ..., end }`, role.Name)
	}
}

// whyGone says why peer does not talk to the waiter after the run, and adds a note
// on what it does instead.
func (m *machine) whyGone(d *Diagnostic, peer, waiter int32, run []event) string {
	name, a, n := m.Roles[peer].Name, &m.automata[peer], m.nodeAfter(run, peer)
	if n.IsEnd() {
		d.AddNote(n.Pos, name+" has nothing more to do")
		return name + " has ended"
	}
	d.notef("%s %s, and never mentions %s after that", name, d.describe(name, n), m.Roles[waiter].Name)
	if !a.mentions(a.position(a.start), waiter) {
		return name + " never talks to it"
	}
	return name + " no longer talks to it"
}
