package theory

import "fmt"

// explain puts a cause in words.
func (m *machine) explain(c *cause) *Diagnostic {
	first := c.pins[0]
	role, n := m.Roles[first.role].Name, m.node(first.role, first.point)
	d := &Diagnostic{Pos: n.Pos.orElse(m.Pos), Run: m.steps(c.run), Loop: m.steps(c.loop)}
	switch c.fault {
	case mismatch:
		m.explainMismatch(d, n, m.node(c.pins[1].role, c.pins[1].point))
	case waitCycle:
		m.explainCycle(d, c.pins)
	case abandonment:
		m.explainAbandonment(d, first, c.run)
	case starvation:
		d.explainStarvation(role, n)
		if c.doomed {
			d.Message = fmt.Sprintf("%s waits for ever, because %s never gets round to it, whatever the roles choose", role, n.peer(role))
		}
		d.Hint = serve(role, n) + " in each round of the loop"
	}
	return d
}

// serve advises that the peer of role do its side of n.
func serve(role string, n *Node) string {
	if n.From == role {
		return fmt.Sprintf("let %s receive from %s", n.To, role)
	}
	return fmt.Sprintf("let %s send %s a message", n.From, role)
}

func (m *machine) explainMismatch(d *Diagnostic, sender, receiver *Node) {
	from, to := sender.From, sender.To
	sent := sender.Branches[m.unmatched(sender, receiver)]
	d.Pos = sent.Pos.orElse(d.Pos)
	verb := "sends"
	if len(sender.Branches) > 1 {
		verb = "can send"
	}
	if expected := receiver.Branch(sent.Label); expected != nil {
		d.Message = fmt.Sprintf("%s %s %s to %s, which expects %s", from, verb, sent.Message, to, expected.Message)
		d.notef("%s", d.describeWait(to, Step{from, to, expected.Message}.showingPayload().asNode(receiver.Pos)))
		d.Hint = "give the message the same payload types on both sides"
		return
	}
	d.Message = fmt.Sprintf("%s %s %s to %s, which does not accept it", from, verb, sent.name(), to)
	d.notef("%s", d.describeWait(to, receiver))
	d.Hint = fmt.Sprintf("add a branch for %s to %s, or do not let %s send it", sent.Label, to, from)
	if sent.Label == "" || receiver.Branches[0].Label == "" {
		d.Hint = "give the message the same label on both sides, or none on either"
	}
}

func (m *machine) explainCycle(d *Diagnostic, ring []pin) {
	const shown = 8
	var names []string
	for i, p := range ring {
		names = append(names, m.Roles[p.role].Name)
		if i < shown || i == len(ring)-1 {
			d.notef("%s", d.describeWait(names[i], m.node(p.role, p.point)))
		} else if i == shown {
			d.notef("... %d more ...", len(ring)-shown-1)
		}
	}
	d.Message = fmt.Sprintf("deadlock: %s wait for one another", list(names, "and"))
	d.Hint = "reorder the messages of one of them, so that it first serves the role that waits for it"
	if len(ring) == 2 {
		d.Message = fmt.Sprintf("deadlock: %s wait for each other", list(names, "and"))
		d.Hint = "both are receiving: let one of them send first"
		if m.node(ring[0].role, ring[0].point).From == names[0] {
			d.Hint = "a send waits until it is received: let one of them receive first"
		}
	}
}

func (m *machine) explainAbandonment(d *Diagnostic, victim pin, run []event) {
	role, n := m.Roles[victim.role].Name, m.node(victim.role, victim.point)
	peer := n.peer(role)
	d.notef("%s", d.describeWait(role, n))
	if m.peerOf(victim) == nobody {
		d.Message = fmt.Sprintf("%s waits for ever, because %s has no role %s", role, m.Name, peer)
		d.Hint = fmt.Sprintf("give %s a type, or correct the name", peer)
		return
	}
	at := m.nodeAfter(run, m.peerOf(victim))
	if at.IsEnd() {
		d.Message = fmt.Sprintf("%s waits for ever, because %s has ended", role, peer)
		d.notef("%s has nothing more to do%s", peer, d.at(at.Pos))
	} else {
		d.Message = fmt.Sprintf("%s waits for ever, because %s no longer talks to it", role, peer)
		d.notef("%s %s, and never mentions %s after that", peer, d.describe(peer, at), role)
		if !m.locals[m.peerOf(victim)].mentions(1, victim.role) {
			d.Message = fmt.Sprintf("%s waits for ever, because %s never talks to it", role, peer)
		}
	}
	d.Hint = serve(role, n) + " here, or do not let " + role + " wait for it"
}
