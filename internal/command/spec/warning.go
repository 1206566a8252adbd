package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// lossWords holds the labels that read as the absence of a message, in lower case
// and without underscores.
var lossWords = map[string]bool{
	"timeout": true, "timedout": true, "crash": true, "crashed": true, "lost": true, "iflost": true,
	"dead": true, "died": true, "disconnected": true, "unreachable": true, "noanswer": true, "noreply": true, "noresponse": true,
}

// lossWarnings returns the warnings about losses, which change no verdict. They point
// at the declaration as it is written. A session has none: it cannot say "if lost".
func (d *Decl) lossWarnings() theory.Diagnostics {
	var nodes []*theory.Node
	var fallible map[string]bool
	switch {
	case d.protocol != nil:
		fallible = d.protocol.Fallible()
		nodes = nodesWithoutLoss(d.protocol.Type, "")
	case d.context != nil:
		fallible = d.context.Fallible()
		for i, r := range d.context.Roles {
			nodes = append(nodes, nodesWithoutLoss(d.context.Types[i], r.Name)...)
		}
	}
	warnings := slices.Concat(lossLikeLabels(nodes), unhandledLosses(nodes, fallible))
	for _, w := range warnings {
		w.Severity = theory.SeverityWarning
	}
	return warnings[:min(len(warnings), text.MaxErrors)]
}

// nodesWithoutLoss returns the nodes of t that have messages and no "if lost". Unless
// receiver is "", it returns only those at which that role receives.
func nodesWithoutLoss(t *theory.Type, receiver string) []*theory.Node {
	var nodes []*theory.Node
	for i := range t.Nodes {
		if n := &t.Nodes[i]; n.Has(theory.KindMessage) && !n.Has(theory.KindLost) && (receiver == "" || n.To == receiver) {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// lossLikeLabels warns about each message whose label says that its sender is gone. A
// role that has crashed or is too slow cannot send it.
func lossLikeLabels(nodes []*theory.Node) theory.Diagnostics {
	var warnings theory.Diagnostics
	seen := map[theory.Pos]bool{} // each call of a subprotocol has a copy of its messages
	for _, n := range nodes {
		for i := range n.Branches {
			s := n.Step(i)
			if !lossWords[strings.ToLower(strings.ReplaceAll(s.Label, "_", ""))] || seen[s.Pos] {
				continue
			}
			seen[s.Pos] = true
			w := errorf(codeLossLabel, s.Pos, "%s is an ordinary message, which %s must be running to send", s.Label, s.From)
			w.Hint = fmt.Sprintf(`to let %s go on when %s is gone or too slow, write the branch "if lost:"`, s.To, s.From)
			warnings = append(warnings, w)
		}
	}
	return warnings
}

// unhandledLosses returns one warning for each fallible role that sends at some of the
// nodes, with a list of those places. To lose the role there fails the session.
func unhandledLosses(nodes []*theory.Node, fallible map[string]bool) theory.Diagnostics {
	var warnings theory.Diagnostics
	byRole := map[string]*theory.Diagnostic{}
	seen := map[string]map[theory.Pos]bool{}
	for _, n := range nodes {
		if !fallible[n.From] || seen[n.From][n.Pos] {
			continue
		}
		w := byRole[n.From]
		if w == nil {
			w = errorf(codeUnhandledLoss, n.Pos, `the session fails if %s is lost at a receive that has no "if lost"`, n.From)
			w.Hint = `if that is not intended, add the branch "if lost:" there`
			byRole[n.From], seen[n.From], warnings = w, map[theory.Pos]bool{}, append(warnings, w)
		}
		seen[n.From][n.Pos] = true
		switch s := n.Step(0); {
		case len(seen[n.From]) <= text.MaxErrors:
			w.AddNote(n.Pos, fmt.Sprintf("%s waits for %s from %s", s.To, labelsOf(n), s.From))
		case len(seen[n.From]) == text.MaxErrors+1:
			w.Notes = append(w.Notes, "and more")
		}
	}
	return warnings
}

// labelsOf returns the messages that n has for its first receiver, as "A or B".
func labelsOf(n *theory.Node) string {
	var labels []string
	for i, b := range n.Branches {
		if b.Kind == theory.KindMessage && n.Step(i).To == n.Step(0).To {
			labels = append(labels, cmp.Or(b.Label, b.String()))
		}
	}
	return strings.Join(labels, " or ")
}
