package gen

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// fingerprint identifies what the roles of c may send and receive. Peers compare
// it when they meet, so its text, given in docs/fingerprint.md, must never change.
func fingerprint(c *theory.Context) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(canonicalText(c))))
}

func canonicalText(c *theory.Context) string {
	order := make([]int, len(c.Roles))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return strings.Compare(c.Roles[i].Name, c.Roles[j].Name) })
	byLabel := func(a, b theory.Branch) int { return strings.Compare(a.Label, b.Label) }
	var text strings.Builder
	for _, i := range order {
		r := c.Roles[i]
		if text.WriteString("role " + r.Name); r.Family {
			text.WriteString("[]")
		}
		text.WriteByte('\n')
		for state, n := range breadthFirst(theory.Minimize(withoutFieldNames(c.Types[i])), byLabel) {
			move := n.From + " ?"
			if n.From == r.Name {
				move = n.To + " !"
			}
			for _, b := range n.Branches {
				fmt.Fprintf(&text, "%d %s %s %d\n", state, move, b.Message, b.Next)
			}
		}
	}
	return text.String()
}

// withoutFieldNames lets states merge that differ only in those names.
func withoutFieldNames(t *theory.Type) *theory.Type {
	nodes := slices.Clone(t.Nodes)
	for i := range nodes {
		nodes[i].Branches = slices.Clone(nodes[i].Branches)
		for j, b := range nodes[i].Branches {
			m := &theory.Message{Label: b.Label}
			for _, f := range b.Fields {
				m.Fields = append(m.Fields, theory.Field{Type: f.Type})
			}
			nodes[i].Branches[j].Message = m
		}
	}
	return &theory.Type{Nodes: nodes}
}
