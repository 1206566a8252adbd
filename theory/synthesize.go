package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// Synthesize returns the principal protocol of c: a balanced protocol that c
// conforms to, with exactly the traces of c (the paper's "Synthesis environment
// and function", with priorities in the order of c's roles). The result is
// minimal, and is checked before it is returned.
//
// A message takes its comment and field names from the sender, or else from the
// receiver. A loop takes its name from a role's own rec name, if there is one, so
// names may repeat.
//
// If c is not live, the error is a Diagnostics with the witnesses of Verify.
// Otherwise it is a *LimitError. A protocol puts independent roles in one order,
// so it can need far more states than Verify does.
func Synthesize(c *Context, limit Limit) (*Protocol, error) {
	verdicts, sp, err := verify(c, limit)
	if err != nil {
		return nil, err
	}
	if !verdicts.Live {
		return nil, verdicts.Witnesses
	}
	if slices.Contains(sp.fork, true) {
		sp = newSpace(sp.machine, false, (Checker{Limit: limit}).budget(c.Pos, "synthesising "+c.Name))
		if _, err := sp.explore(nil); err != nil {
			return nil, err
		}
	}
	p := &Protocol{Name: c.Name, Doc: c.Doc, Pos: c.Pos, Roles: slices.Clone(c.Roles), Type: Minimize(sp.globalType())}
	keepLoopNames(p.Type)
	if !realises(c, p) {
		return nil, Errorf(c.Pos, "internal error: the protocol synthesised from %s does not describe it", c.Name)
	}
	return p, nil
}

// globalType returns a space that has no forks as a type.
func (sp *space) globalType() *Type {
	t := &Type{Nodes: make([]Node, sp.edges.Len())}
	messages := map[[2]*Message]*Message{}
	v := make(vector, len(sp.readyBits))
	var events []event
	for s := range sp.edges.Len() {
		turn := sp.load(v, s)
		if turn == nobody {
			continue
		}
		events = sp.events(events[:0], v, turn)
		sender, receiver := sp.sides(events[0].meeting)
		n := &t.Nodes[s]
		*n = Node{From: sender.From, To: sender.To, Names: sender.Names, Pos: sender.Pos}
		if len(n.Names) == 0 {
			n.Names = receiver.Names
		}
		for i, e := range events {
			pair := [2]*Message{sp.step(e).Message, sp.accepted(e).Message}
			if messages[pair] == nil {
				messages[pair] = completed(pair[0], pair[1])
			}
			n.Branches = append(n.Branches, Branch{messages[pair], int(sp.edges.Next(s)[i])})
		}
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

// keepLoopNames leaves one name on each head of a loop, and none elsewhere. Turns
// can put a head in the middle of the roles' own loops, where no role has a name.
// It then takes the first name that follows it.
func keepLoopNames(t *Type) {
	order, isHead := loopHeads(t.shape())
	var following []Name
	for _, v := range slices.Backward(order) {
		n := &t.Nodes[v]
		if len(n.Names) > 0 {
			following = n.Names[:1:1]
		}
		if n.Names = nil; isHead[v] {
			n.Names, following = following, nil
		}
	}
}

// realises reports whether p is balanced, and each type of c is a subtype of its
// projection. It relates the nodes of the two directly (the paper's composite
// relation), which shows that the projection exists without building it: that
// can be exponentially larger than both.
func realises(c *Context, p *Protocol) bool {
	if Balanced(p) != nil {
		return false
	}
	s := newProjector(p)
	for i, r := range c.Roles {
		if !s.view(r).realisedBy(c.Types[i]) {
			return false
		}
	}
	return true
}

func (v *view) realisedBy(t *Type) bool {
	var pairs intern.Table
	m := matcher{}
	pairs.Add([]int32{v.start, 0})
	for id := int32(0); id < pairs.Len(); id++ {
		at, state := pairs.Key(id)[0], pairs.Key(id)[1]
		global, local := v.node(at), &t.Nodes[state]
		switch v.part[at] {
		case finished:
			if !local.IsEnd() {
				return false
			}
		case others:
			for _, next := range v.Next(at) {
				pairs.Add([]int32{next, state})
			}
		case own:
			if !local.samePair(global) || local.From == v.self.Name && len(local.Branches) != len(global.Branches) {
				return false
			}
			for i, next := range v.Next(at) {
				b := m.match(local, global, i)
				if b == nil {
					return false
				}
				pairs.Add([]int32{next, int32(b.Next)})
			}
		}
	}
	return true
}
