package process

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// The codes of this package's diagnostics, beside those of packages theory and fault.
const (
	codeSort       theory.Code = "sort"        // a value cannot have the sort that it needs
	codeNoType     theory.Code = "no-type"     // the branches of an if have no common type
	codeValueError theory.Code = "value-error" // a run cannot compute an expression
)

// faults collects diagnostics, up to a limit. It keeps only the first at each position.
type faults theory.Diagnostics

func (f *faults) full() bool { return len(*f) == text.MaxErrors }

func (f *faults) add(d *theory.Diagnostic) {
	if d == nil || f.full() || slices.ContainsFunc(*f, func(o *theory.Diagnostic) bool { return o.Pos == d.Pos }) {
		return
	}
	if *f = append(*f, d); f.full() {
		d.Notes = append(d.Notes, "there may be more faults: stopping here")
	}
}

func (f *faults) err() error { return theory.Diagnostics(*f).Err() }

// place returns " (line:column)" for use in a note, or nothing for no position.
func place(p theory.Pos) string {
	if p.Line == 0 {
		return ""
	}
	return fmt.Sprintf(" (%d:%d)", p.Line, p.Column)
}

// truncate shortens a long piece of source or a long value for a message.
func truncate(s string) string {
	const longest = 60
	if runes := []rune(s); len(runes) > longest {
		return string(runes[:longest]) + "..."
	}
	return s
}

func (s *Session) roleNames() []string {
	names := make([]string, len(s.roles))
	for i, r := range s.roles {
		names[i] = r.Name
	}
	return names
}

// describe says what happens at n, as in "b receives Ask from a".
func (s *Session) describe(n *node) string {
	if n.form == inaction {
		return s.roles[n.role].Name + " ends"
	}
	return s.roles[n.role].Name + " " + n.action("sends", "receives")
}

// action describes the exchange n, with the verb given for its side.
func (n *node) action(send, receive string) string {
	if n.sends() {
		return send + " " + n.message() + " to " + n.peerName
	}
	return receive + " " + n.message() + " from " + n.peerName
}

// message returns what the exchange n sends or receives, as it is written.
func (n *node) message() string {
	switch n.form {
	case output:
		return "[" + n.expr.String() + "]"
	case input:
		variable := n.arms[0].Fields[0]
		return "[" + strings.TrimSpace(variable.Name+" "+variable.Type) + "]"
	}
	return truncate(strings.Join(n.labels(), " or "))
}

func (n *node) labels() []string {
	labels := make([]string, len(n.arms))
	for i, a := range n.arms {
		labels[i] = a.Label
	}
	return labels
}
