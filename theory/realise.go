package theory

import "github.com/mpstgen/mpstgen/theory/internal/intern"

// realises reports whether c implements p: p is balanced, and each type of c is a
// subtype of its projection. Synthesis checks its own result with it.
//
// It relates the nodes of the two directly (the paper's composite relation). That
// shows that the projection exists without building it, which matters because a
// projection can be exponentially larger than both.
func realises(c *Context, p *Protocol) bool {
	if Balanced(p) != nil {
		return false
	}
	s := newProjector(p)
	for i, r := range c.Roles {
		if s.view(r).unrealised(c.Types[i]) != nil {
			return false
		}
	}
	return true
}

// unrealised returns a node at which the local type t departs from v, the global type
// as t's role sees it, or nil if there is none. The type must send just what the view
// does, and receive at least that. Where the role has no more part, t must end; an
// optional role may instead wait to receive.
func (v *view) unrealised(t *Type) *Node {
	var pairs intern.Table // a node of v and one of t that a run reaches together
	m, role := matcher{}, v.self.Name
	pairs.Add([]int32{v.start, 0})
	for id := int32(0); id < pairs.Len(); id++ {
		at, state := pairs.Key(id)[0], pairs.Key(id)[1]
		global, local := v.node(at), &t.Nodes[state]
		switch v.part[at] {
		case finished:
			if !local.IsEnd() && !(v.self.Optional && local.To == role) {
				return local
			}
		case others:
			for _, next := range v.Next(at) {
				pairs.Add([]int32{next, state})
			}
		case own:
			if local.Has(KindLost) != global.Has(KindLost) || local.From == role && len(local.Branches) != len(global.Branches) {
				return local
			}
			for i, next := range v.Next(at) {
				b := m.sameStep(local, global, i)
				if b == nil {
					return local
				}
				pairs.Add([]int32{next, int32(b.Next)})
			}
		}
	}
	return nil
}
