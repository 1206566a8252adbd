// Package diagram draws protocols in the languages of Mermaid and Graphviz.
//
// Only numbered identifiers reach those languages as code. A protocol's own
// words are always escaped text, so they may be keywords or hold any character.
// The size of a diagram is linear in that of the protocol.
package diagram

import (
	"fmt"

	"github.com/mpstgen/mpstgen/internal/model/version"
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
	roles := rolesByName(p.Roles)
	return drawMachine(newMachine(p.Name, p.Type, func(s theory.Step) string {
		from, to := roleName(roles[s.From]), roleName(roles[s.To])
		if s.Kind == theory.KindEnter || s.Kind == theory.KindLeave {
			return fmt.Sprintf("%s: %s %s", from, s.Kind, to)
		}
		return fmt.Sprintf("%s → %s: %s", from, to, message(s.Message))
	}), f)
}

// Local draws the state machine of a role whose local type is t. The roles say
// which of its peers are families.
func Local(role theory.Role, t *theory.Type, roles []theory.Role, f Format) []byte {
	byName := rolesByName(roles)
	return drawMachine(newMachine(roleName(role), t, func(s theory.Step) string {
		// The "?" of an optional peer is left out, since it would read as a receive.
		name := s.Peer(role.Name)
		peer := roleName(theory.Role{Name: name, Family: byName[name].Family})
		switch {
		case s.Kind == theory.KindClosed:
			return s.Kind.String()
		case s.Kind == theory.KindEnter || s.Kind == theory.KindLeave:
			return s.Kind.String() + " " + peer
		case s.From == role.Name:
			return peer + " ! " + message(s.Message)
		}
		return peer + " ? " + message(s.Message)
	}), f)
}

// Sequence draws p as a sequence diagram, with a frame for each loop, choice and
// each block. A message is drawn once: a note stands for a jump to another place.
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

// roleName returns the name of r as a list of roles would write it.
func roleName(r theory.Role) string {
	switch {
	case r.Family:
		return r.Name + "[]"
	case r.Optional:
		return r.Name + "?"
	}
	return r.Name
}

func rolesByName(roles []theory.Role) map[string]theory.Role {
	byName := map[string]theory.Role{}
	for _, r := range roles {
		byName[r.Name] = r
	}
	return byName
}

// message returns the text on the arrow of m.
func message(m *theory.Message) string { return version.WithFieldNames(m) }
