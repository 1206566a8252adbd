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

// A source makes the random choices for one result, within the bounds of its options.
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
