// Package diagram draws protocols in the languages of Mermaid and Graphviz.
//
// Only numbered identifiers reach those languages as code. A protocol's own
// words are always escaped text, so they may be keywords or hold any character.
// The size of a diagram is linear in that of its graph.
package diagram

import (
	"fmt"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// A Format is a language for diagrams.
type Format int

// The formats.
const (
	Mermaid Format = iota
	DOT
)

// Global draws the states of p, with an arrow for each message.
func Global(p *theory.Protocol, f Format) []byte {
	names := namesOf(p.Roles)
	return drawMachine(newMachine(p.Name, p.Type, func(n *theory.Node, m *theory.Message) string {
		return fmt.Sprintf("%s → %s: %s", names.of(n.From), names.of(n.To), message(m))
	}), f)
}

// Local draws the state machine of a role whose local type is t. The roles say
// which of its peers are families.
func Local(role theory.Role, t *theory.Type, roles []theory.Role, f Format) []byte {
	names := namesOf(roles)
	return drawMachine(newMachine(roleName(role), t, func(n *theory.Node, m *theory.Message) string {
		if n.From == role.Name {
			return names.of(n.To) + " ! " + message(m)
		}
		return names.of(n.From) + " ? " + message(m)
	}), f)
}

// Sequence draws p as a sequence diagram, with a frame for each loop and each
// choice. Each message is drawn once: a note stands for a jump to another place.
func Sequence(p *theory.Protocol, f Format) []byte {
	if f == DOT {
		return dotSequence(p, rowsOf(p))
	}
	return mermaidSequence(p, rowsOf(p))
}

func drawMachine(m *machine, f Format) []byte {
	if f == DOT {
		return dotMachine(m)
	}
	return mermaidMachine(m)
}

func roleName(r theory.Role) string {
	if r.Family {
		return r.Name + "[]"
	}
	return r.Name
}

// roleNames holds the roles by their names. A context may lack a peer.
type roleNames map[string]theory.Role

func namesOf(roles []theory.Role) roleNames {
	names := roleNames{}
	for _, r := range roles {
		names[r.Name] = r
	}
	return names
}

func (names roleNames) of(role string) string {
	return roleName(theory.Role{Name: role, Family: names[role].Family})
}

// message returns a label and its payload, with the names of the fields.
func message(m *theory.Message) string {
	if m.Label == "" || len(m.Fields) == 0 {
		return m.String()
	}
	var fields []string
	for _, f := range m.Fields {
		fields = append(fields, strings.TrimPrefix(f.Name+" "+f.Type, " "))
	}
	return m.Label + "(" + strings.Join(fields, ", ") + ")"
}
