package randtype

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// Mutate returns c, which has only the paper's forms, with one small random change
// to one role's type.
func Mutate(seed uint64, c *theory.Context) *theory.Context {
	changed := reread(ContextText(c)).Context
	newSource(seed, Options{}).mutate(changed)
	return reread(ContextText(changed)).Context
}

// MutateContext is [Mutate] for a context that has, and may gain, the forms.
func MutateContext(seed uint64, c *theory.Context, forms Forms) *theory.Context {
	return newSource(seed, Options{Forms: forms}).mutatedContext(c)
}

func (s *source) mutatedContext(c *theory.Context) *theory.Context {
	for text := ContextText(c); ; {
		changed := reread(text).Context
		i := s.IntN(len(changed.Roles))
		s.mutateWithForms(changed.Types[i], changed.Roles[i].Name, changed.Roles)
		if !wellFormed(changed.Types[i], changed.Roles[i].Name) {
			continue
		}
		if def, err := read(ContextText(changed)); err == nil {
			return def.Context
		}
	}
}

// MutateProtocol returns p with at most one small random change, which may add one
// of the forms. The result may be neither balanced nor projectable.
func MutateProtocol(seed uint64, p *theory.Protocol, forms Forms) *theory.Protocol {
	s := newSource(seed, Options{Forms: forms})
	for text := ProtocolText(p); ; {
		changed := reread(text).Protocol
		s.mutateWithForms(changed.Type, "", changed.Roles)
		if changed.Type.Nodes[0].IsEnd() || !wellFormed(changed.Type, "") {
			continue
		}
		if def, err := read(ProtocolText(changed)); err == nil {
			return def.Protocol
		}
	}
}

// mutate changes one node of c in place.
func (s *source) mutate(c *theory.Context) {
	i := s.IntN(len(c.Roles))
	role, t := c.Roles[i].Name, c.Types[i]
	n := &t.Nodes[s.IntN(len(t.Nodes))]
	peer := pick(s, c.Roles).Name
	if peer == role {
		peer = "ghost"
	}
	fresh := theory.Branch{Message: s.message(pick(s, labels)), Next: s.IntN(len(t.Nodes))}
	if n.IsEnd() {
		*n = theory.Node{From: peer, To: role, Branches: []theory.Branch{fresh}}
		return
	}
	b := s.IntN(len(n.Branches))
	switch s.IntN(8) {
	case 0, 1:
		n.Branches = slices.Delete(n.Branches, b, b+1)
	case 2, 3:
		if n.Branch(fresh.Label) == nil && n.Branch("") == nil {
			n.Branches = append(n.Branches, fresh)
		}
	case 4:
		n.Branches[b].Next = fresh.Next
	case 5:
		n.Branches[b].Message = &theory.Message{Label: n.Branches[b].Label, Fields: []theory.Field{{Type: "string"}}}
	case 6:
		n.From, n.To = n.To, n.From
	case 7:
		if n.From == role {
			n.To = peer
		} else {
			n.From = peer
		}
	}
}
