package machine

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// Fingerprint identifies what the roles of c may send and receive. Processes of
// different releases compare it when they meet, so the text that it is the digest
// of must never change. docs/fingerprint.md specifies that text.
func Fingerprint(c *theory.Context) string {
	var machines []*Machine
	for i, r := range c.Roles {
		machines = append(machines, build(r, withoutFieldNames(c.Types[i]), func(a, b Transition) int {
			return cmp.Or(strings.Compare(a.Message.Label, b.Message.Label), strings.Compare(a.Peer, b.Peer))
		}))
	}
	slices.SortFunc(machines, func(a, b *Machine) int { return strings.Compare(a.Name, b.Name) })
	text := sha256.New()
	for _, m := range machines {
		mark := ""
		if m.Family {
			mark = "[]"
		} else if m.Optional {
			mark = "?"
		}
		fmt.Fprintf(text, "role %s%s\n", m.Name, mark)
		for state, s := range m.States {
			for _, t := range s.Transitions {
				fmt.Fprintf(text, "%d %s %d\n", state, t.canonicalText(), t.Next)
			}
		}
	}
	return fmt.Sprintf("%x", text.Sum(nil))
}

// canonicalText is the part of a transition's line between its two states.
func (t *Transition) canonicalText() string {
	switch t.Kind {
	case Send:
		return t.Peer + " ! " + t.Message.String()
	case Receive:
		return t.Peer + " ? " + t.Message.String()
	case Lost:
		return t.Peer + " lost"
	case Closed:
		return "closed"
	}
	return fmt.Sprintf("%s each %d %d", t.Peer, t.Body, t.BodyEnd)
}

// withoutFieldNames returns a copy of t whose fields have only their types, so that
// minimising merges states which differ only in the names.
func withoutFieldNames(t *theory.Type) *theory.Type {
	nodes := slices.Clone(t.Nodes)
	for i := range nodes {
		nodes[i].Branches = slices.Clone(nodes[i].Branches)
		for j, b := range nodes[i].Branches {
			m := *b.Message
			m.Fields = nil
			for _, f := range b.Fields {
				m.Fields = append(m.Fields, theory.Field{Type: f.Type})
			}
			nodes[i].Branches[j].Message = &m
		}
	}
	return &theory.Type{Nodes: nodes}
}
