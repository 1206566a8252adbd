package randtype

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// protocol returns a random protocol whose roles are named from firstRole on.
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
