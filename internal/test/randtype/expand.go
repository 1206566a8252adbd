package randtype

import (
	"strconv"

	"github.com/mpstgen/mpstgen/theory"
)

// Sizes gives the number of members, at least 1, of each family. A role that is
// not in it is no family.
type Sizes map[string]int

// Members returns the plain roles that a role stands for: w1, w2 and so on for a
// family w, and otherwise the role itself.
func (sizes Sizes) Members(role string) []string {
	if sizes[role] == 0 {
		return []string{role}
	}
	var members []string
	for i := range sizes[role] {
		members = append(members, role+strconv.Itoa(i+1))
	}
	return members
}

// Steps returns the messages that one message to or from a family stands for.
func (sizes Sizes) Steps(s theory.Step) []theory.Step {
	var steps []theory.Step
	for _, from := range sizes.Members(s.From) {
		for _, to := range sizes.Members(s.To) {
			steps = append(steps, theory.Step{From: from, To: to, Message: s.Message})
		}
	}
	return steps
}

// ExpandProtocol returns p with plain roles for its families. A message to or from
// a family becomes one for each member in order, all with the same label.
func ExpandProtocol(p *theory.Protocol, sizes Sizes) *theory.Protocol {
	plain := &theory.Protocol{Name: p.Name, Type: expand(p.Type, sizes.Steps)}
	for _, r := range p.Roles {
		for _, member := range sizes.Members(r.Name) {
			plain.Roles = append(plain.Roles, theory.Role{Name: member})
		}
	}
	return plain
}

// ExpandContext is ExpandProtocol for a context. Each member gets its family's type.
func ExpandContext(c *theory.Context, sizes Sizes) *theory.Context {
	plain := &theory.Context{Name: c.Name}
	for i, r := range c.Roles {
		for _, member := range sizes.Members(r.Name) {
			plain.Roles = append(plain.Roles, theory.Role{Name: member})
			plain.Types = append(plain.Types, expand(c.Types[i], func(s theory.Step) []theory.Step {
				if s.From == r.Name {
					s.From = member
				} else {
					s.To = member
				}
				return sizes.Steps(s)
			}))
		}
	}
	return plain
}

// expand replaces each message of t with a sequence. The first of them chooses.
func expand(t *theory.Type, sequence func(theory.Step) []theory.Step) *theory.Type {
	plain := &theory.Type{Nodes: make([]theory.Node, len(t.Nodes))}
	for i, n := range t.Nodes {
		head := theory.Node{Names: n.Names, Pos: n.Pos}
		for _, b := range n.Branches {
			steps := sequence(theory.Step{From: n.From, To: n.To, Message: b.Message})
			for k := len(steps) - 1; k > 0; k-- {
				plain.Nodes = append(plain.Nodes, theory.Node{From: steps[k].From, To: steps[k].To, Branches: []theory.Branch{b}, Pos: n.Pos})
				b.Next = len(plain.Nodes) - 1
			}
			head.From, head.To, head.Branches = steps[0].From, steps[0].To, append(head.Branches, b)
		}
		plain.Nodes[i] = head
	}
	return plain
}
