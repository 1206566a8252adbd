package theory

import "slices"

// Synthesize returns the principal protocol of c: a balanced protocol that c
// conforms to, with exactly the traces of c (the paper's "Synthesis environment
// and function", with priorities in the order of c's roles). The result is
// minimal, and is checked before it is returned.
//
// A message takes its comment and field names from the sender, or else from the
// receiver. A loop takes its name from a role's own rec name, if there is one, so
// names may repeat.
//
// If c is not live, the error is a Diagnostics with the witnesses of Verify. It is
// also a Diagnostics if c has forms that the paper lacks, and synthesis finds no
// protocol that can express them. Otherwise it is a *LimitError. A protocol puts
// independent roles in one order, so it can need far more states than Verify does.
func Synthesize(c *Context, limit Limit) (*Protocol, error) {
	return Checker{Limit: limit}.Synthesize(c)
}

// Synthesize is the function [Synthesize] with the limit of k. It may also be
// cancelled.
func (k Checker) Synthesize(c *Context) (*Protocol, error) {
	verdicts, sp, err := k.verify(c)
	if err != nil {
		return nil, err
	}
	if !verdicts.Live {
		return nil, verdicts.Witnesses
	}
	return k.synthesize(sp, 0, true)
}

// SynthesizeFrom is Synthesize with the first priority given to the role first, or
// to the first role of c if that is "". It also returns the verdicts on c, if it
// got as far as those.
//
// Unlike Synthesize, it returns a protocol for a context that is not live. That
// protocol shows what can happen: it has only the messages that are accepted, and
// ends where the roles are stuck. It need not be balanced or projectable.
func (k Checker) SynthesizeFrom(c *Context, first string) (*Protocol, *Verdicts, error) {
	role, known := numberRoles(c.Roles)[first]
	if !known && first != "" {
		return nil, nil, Errorf(c.Pos, "%s has no role %s", c.Name, first)
	}
	verdicts, sp, err := k.verify(c)
	if err != nil {
		return nil, nil, err
	}
	p, err := k.synthesize(sp, role, verdicts.Live)
	return p, verdicts, err
}

// synthesize returns the protocol of the context that sp was explored for, in which
// the role first has the first turn. It checks the protocol if the context is live.
func (k Checker) synthesize(sp *space, first int32, live bool) (*Protocol, error) {
	c := sp.Context
	if sp.extended || first != 0 || slices.Contains(sp.isSplit, true) {
		m, order := sp.machine, searchOrder{first: first}
		if m.extended {
			m = newMachine(c, atIfLost)
			order.mayLead = newProtocolOrder(m).mayLead
		}
		sp = newSpace(m, order, k.budget(c.Pos, "synthesising "+c.Name))
		if _, err := sp.explore(nil); err != nil {
			return nil, err
		}
	}
	t := sp.globalType()
	if sp.extended {
		if d := closeBlocks(t); d != nil {
			return nil, noProtocol(c, d)
		}
	}
	p := &Protocol{Name: c.Name, Doc: c.Doc, Pos: c.Pos, Roles: slices.Clone(c.Roles), Type: Minimize(t)}
	keepLoopNames(p.Type)
	switch {
	case !live:
	case sp.extended:
		if err := k.checkExtendedSynthesis(c, p); err != nil {
			return nil, err
		}
	case !realises(c, p):
		return nil, Errorf(c.Pos, "internal error: the protocol synthesised from %s does not describe it", c.Name)
	}
	return p, nil
}

// globalType reads a state space as a global type, with a node for each state and a
// branch for each event. No state of sp may have been split into independent groups of
// roles.
func (sp *space) globalType() *Type {
	t := &Type{Nodes: make([]Node, sp.edges.Len())}
	messages := map[[2]*Message]*Message{}
	v := sp.newVector()
	var events []event
	var choices []int32 // the states in which a sender commits to a receiver
	for s := range sp.edges.Len() {
		turn := sp.load(v, s)
		if turn == nobody {
			continue
		}
		events = sp.eventsOf(events[:0], v, turn)
		x, n := events[0].redex, &t.Nodes[s]
		leader := &sp.Types[turn].Nodes[sp.source(x.leader)]
		*n = Node{From: leader.From, To: sp.node(x.leader).To, Names: leader.Names, Pos: leader.Pos}
		if len(n.Names) == 0 && sp.isMessage(x) {
			n.Names = sp.node(x.partner).Names
		}
		for i, e := range events {
			m := sp.branch(e).Message
			if sp.isMessage(e.redex) {
				pair := [2]*Message{m, sp.accepted(e).Message}
				if messages[pair] == nil {
					messages[pair] = completed(pair[0], pair[1])
				}
				m = messages[pair]
			}
			n.Branches = append(n.Branches, Branch{m, int(sp.edges.Next(s)[i])})
		}
		if n.Has(kindCommit) {
			choices = append(choices, s)
		}
	}
	for _, s := range choices {
		t.joinChoice(&t.Nodes[s])
	}
	return t
}

// completed returns sent, with the comment and the field names of received if
// it has none of its own.
func completed(sent, received *Message) *Message {
	m := *sent
	if m.Doc == "" {
		m.Doc = received.Doc
	}
	if !slices.ContainsFunc(m.Fields, func(f Field) bool { return f.Name != "" }) {
		m.Fields = received.Fields
	}
	return &m
}

// keepLoopNames leaves one name on each head of a loop, and none elsewhere. As
// independent roles take turns, a head can fall in the middle of the roles' own loops,
// where no role has a name. It then takes the first name that follows it.
func keepLoopNames(t *Type) {
	order, isHead := loopHeads(t.shape())
	var following []Name
	for _, v := range slices.Backward(order) {
		n := &t.Nodes[v]
		if len(n.Names) > 0 {
			following = n.Names[:1:1]
		}
		n.Names = nil
		if isHead[v] {
			n.Names, following = following, nil
		}
	}
}
