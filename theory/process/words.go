package process

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// faults collects diagnostics, one for each place, up to a limit.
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

func place(p theory.Pos) string {
	if p.Line == 0 {
		return ""
	}
	return fmt.Sprintf(" (%d:%d)", p.Line, p.Column)
}

// brief cuts a long piece of source or a long value short.
func brief(s string) string {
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

// does says what happens at n and where, as in "b receives Ask from a (3:2)".
func (s *Session) does(n *node) string {
	what := "ends"
	if n.form != inaction {
		what = n.action("sends", "receives")
	}
	return s.roles[n.role].Name + " " + what + place(n.pos)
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
	return brief(strings.Join(n.labels(), " or "))
}

func (n *node) labels() []string {
	labels := make([]string, len(n.arms))
	for i, a := range n.arms {
		labels[i] = a.Label
	}
	return labels
}
