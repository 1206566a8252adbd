// Package randtype makes random protocols and contexts for property tests. The
// same seed and options give the same result on every run.
//
// Each result has been printed and read back, so it has positions and rec names,
// and ProtocolText or ContextText gives its source. Roles are a, b, c and so on,
// and payloads are int and string.
package randtype

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Options bounds what is generated. The zero Options is a small default.
type Options struct {
	// Roles is the most roles of a protocol: 2 to 12, or 0 for 4. A context may
	// join two protocols.
	Roles int
	// Size is about how many messages a protocol has at most, or 0 for 8.
	Size int
	// Families is how many of the roles are families, at most. They make no choice
	// and talk to no family, unless a mutation of a context breaks that.
	Families int
	// Sharing lets branches join, which prints as where.
	Sharing bool
	// Forms are those that may occur besides the paper's.
	Forms Forms
}

// Protocol returns a protocol that may be neither balanced nor projectable.
func Protocol(seed uint64, o Options) *theory.Protocol {
	return reread(ProtocolText(newSource(seed, o).protocol('a'))).Protocol
}

// Valid returns a protocol that is balanced and projectable, and keeps the rules
// for families.
func Valid(seed uint64, o Options) *theory.Protocol {
	for s := newSource(seed, o); ; {
		if p, c := s.projectable('a'); theory.Balanced(p) == nil && theory.CheckFamilies(c) == nil {
			return reread(ProtocolText(p)).Protocol
		}
	}
}

// Context returns a context. Many are live, and many others are unsafe, stuck or
// only weakly live. Some have groups of roles that are independent, at once or
// after a first message.
func Context(seed uint64, o Options) *theory.Context {
	s := newSource(seed, o)
	_, c := s.projectable('a')
	if s.chance(3) && o.Forms == 0 {
		_, other := s.projectable('n')
		s.join(c, other)
	}
	for range s.IntN(3) {
		if o.Forms == 0 {
			s.mutate(c)
		} else {
			c = s.mutatedContext(c)
		}
	}
	order := s.Perm(len(c.Roles))
	shuffled := &theory.Context{Name: c.Name}
	for _, i := range order {
		shuffled.Roles, shuffled.Types = append(shuffled.Roles, c.Roles[i]), append(shuffled.Types, c.Types[i])
	}
	return reread(ContextText(shuffled)).Context
}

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

// ProtocolText returns p as a .mpst file.
func ProtocolText(p *theory.Protocol) string { return format(syntax.FromProtocol(p)) }

// ContextText returns c as a .mpst file.
func ContextText(c *theory.Context) string { return format(syntax.FromContext(c)) }

func format(d *syntax.Decl) string {
	return string(syntax.Format(&syntax.File{Decls: []*syntax.Decl{d}}))
}

func read(text string) (*syntax.Definition, error) {
	file, err := syntax.Parse("random.mpst", []byte(text))
	if err != nil {
		return nil, err
	}
	defs, err := syntax.Resolve(file)
	if err != nil {
		return nil, err
	}
	return defs[0], nil
}

// reread reads a type that was well-formed when it was printed.
func reread(text string) *syntax.Definition {
	def, err := read(text)
	if err != nil {
		panic(fmt.Sprintf("randtype: a printed type cannot be read: %v\n%s", err, text))
	}
	return def
}

type source struct {
	*rand.Rand
	Options
}

func newSource(seed uint64, o Options) *source {
	if o.Roles == 0 {
		o.Roles = 4
	}
	if o.Size == 0 {
		o.Size = 8
	}
	return &source{rand.New(rand.NewPCG(seed, 0)), o}
}

// chance is true once in n times.
func (s *source) chance(n int) bool { return s.IntN(n) == 0 }

func pick[T any](s *source, from []T) T { return from[s.IntN(len(from))] }

var labels = []string{"Go", "Stop", "Retry"}

// message returns a message whose payload mostly follows from its label, so that
// equal labels mostly merge.
func (s *source) message(label string) *theory.Message {
	m := &theory.Message{Label: label}
	switch {
	case s.chance(30):
		m.Fields = []theory.Field{{Type: "string"}}
	case label == "" || label == "Go":
		m.Fields = []theory.Field{{Type: "int"}}
	}
	return m
}

func (s *source) projectable(firstRole rune) (*theory.Protocol, *theory.Context) {
	for {
		p := s.protocol(firstRole)
		if c, err := theory.Project(p, theory.CF, 0); err == nil && s.hasWantedForms(c) {
			return p, c
		}
	}
}

func (s *source) protocol(firstRole rune) *theory.Protocol {
	if s.Forms != 0 {
		return s.protocolWithForms(firstRole)
	}
	g := &grower{source: s, t: new(theory.Type), tells: s.IntN(3)}
	for i := range 2 + s.IntN(s.Roles-1) {
		g.roles = append(g.roles, theory.Role{Name: string(firstRole + rune(i)), Family: 0 < i && i <= s.Families})
	}
	all := g.roles
	if last := len(all) - 1; last > 1 && s.chance(2) {
		g.roles, g.latecomer = all[:last], all[last].Name
	}
	g.grow(s.Size/2+s.IntN(s.Size/2+1), nil)
	return &theory.Protocol{Name: "Random", Roles: actingRoles(all, g.t), Type: g.t}
}

// A grower builds a global type from the top down.
type grower struct {
	*source
	t     *theory.Type
	roles []theory.Role
	// tells is how often, out of 2, a chooser tells a third role what it chose.
	// Without that, few protocols would be projectable.
	tells int
	// latecomer, if any, hears only that the others are done. A loop starves it.
	latecomer string
}

func (g *grower) add(n theory.Node) int {
	g.t.Nodes = append(g.t.Nodes, n)
	return len(g.t.Nodes) - 1
}

// grow adds a term of about that size below the nodes above, and returns its start.
func (g *grower) grow(size int, above []int) int {
	if size <= 0 && len(above) > 0 {
		switch {
		case g.Sharing && g.chance(4):
			return g.IntN(len(g.t.Nodes))
		case g.chance(2):
			return pick(g.source, above)
		}
		end := g.add(theory.Node{})
		if g.latecomer == "" {
			return end
		}
		return g.add(theory.Node{From: g.roles[0].Name, To: g.latecomer, Branches: []theory.Branch{{Message: g.message("Stop"), Next: end}}})
	}
	from, to := pick(g.source, g.roles), pick(g.source, g.roles)
	for from == to || from.Family && to.Family {
		from, to = pick(g.source, g.roles), pick(g.source, g.roles)
	}
	at := g.add(theory.Node{From: from.Name, To: to.Name})
	above = append(slices.Clip(above), at)
	choices := []string{pick(g.source, []string{"", "Go", "Stop"})}
	if !from.Family && g.IntN(5) < 2 {
		choices = labels[:2+g.IntN(4)/3]
	}
	var told []string
	for _, r := range g.roles {
		if len(choices) > 1 && r != from && r != to && g.IntN(2) < g.tells {
			told = append(told, r.Name)
		}
	}
	for _, label := range choices {
		next := g.grow(g.IntN(2)+(size-2)/len(choices), above)
		for _, role := range told {
			next = g.add(theory.Node{From: from.Name, To: role, Branches: []theory.Branch{{Message: g.message(label), Next: next}}})
		}
		g.t.Nodes[at].Branches = append(g.t.Nodes[at].Branches, theory.Branch{Message: g.message(label), Next: next})
	}
	return at
}

// join adds the roles of other to c. Sometimes one of c first starts one of other.
func (s *source) join(c, other *theory.Context) {
	i, j := s.IntN(len(c.Roles)), s.IntN(len(other.Roles))
	if !c.Roles[i].Family && s.chance(2) {
		start := theory.Node{From: c.Roles[i].Name, To: other.Roles[j].Name}
		prefix(c.Types[i], start)
		prefix(other.Types[j], start)
	}
	c.Roles, c.Types = append(c.Roles, other.Roles...), append(c.Types, other.Types...)
}

// prefix puts a message between the roles of n in front of t.
func prefix(t *theory.Type, n theory.Node) {
	for _, old := range t.Nodes {
		for i := range old.Branches {
			old.Branches[i].Next++
		}
	}
	n.Branches = []theory.Branch{{Message: &theory.Message{Label: "Start"}, Next: 1}}
	t.Nodes = slices.Insert(t.Nodes, 0, n)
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

// hasWantedForms reports whether the projection c has two of the forms that were
// asked for, or all if those are fewer. Most projectable random protocols have none.
// But a projection can have several peers although its protocol has only the paper's
// forms, and it is not wanted then.
func (s *source) hasWantedForms(c *theory.Context) bool {
	var forms Forms
	for _, t := range c.Types {
		for _, n := range t.Nodes {
			for form, has := range map[Forms]bool{
				Receivers: !n.IsEnd() && (n.From == "" || n.To == ""),
				Optional:  n.Has(theory.KindClosed),
				Each:      n.Has(theory.KindEnter),
				Losses:    n.Has(theory.KindLost),
			} {
				if has {
					forms |= form
				}
			}
		}
	}
	if s.Forms == 0 {
		return forms == 0
	}
	return bits.OnesCount8(uint8(forms&s.Forms)) >= min(2, bits.OnesCount8(uint8(s.Forms)))
}
