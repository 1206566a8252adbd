package theory

import (
	"fmt"
	"strings"
)

// This file holds the phrases that witnesses share.

// maxFaults is how many witnesses one verdict gives. A slip that harms a
// thousand roles should not print a thousand times.
const maxFaults = 10

// capped returns the first maxFaults of ds, and says so if there were more.
func capped(ds Diagnostics) Diagnostics {
	if len(ds) <= maxFaults {
		return ds
	}
	ds[maxFaults-1].noteMore()
	return ds[:maxFaults]
}

// noteMore marks d as the last witness shown, but not the last found.
func (d *Diagnostic) noteMore() { d.notef("(there are more faults than these %d)", maxFaults) }

// notef adds a formatted line of detail to d.
func (d *Diagnostic) notef(format string, args ...any) {
	d.Notes = append(d.Notes, fmt.Sprintf(format, args...))
}

// at returns p for use in a note of d, with its file if that is not d's.
func (d *Diagnostic) at(p Pos) string {
	if p.Line != 0 && p.File != d.Pos.File {
		return " (" + p.String() + ")"
	}
	return place(p)
}

// does says what role does at n and where, as in "receives Ask from buyer (3:2)".
func (d *Diagnostic) does(role string, n *Node) string {
	if n.IsEnd() {
		return "has nothing more to do"
	}
	return action(role, n, "sends", "receives") + d.at(n.Pos)
}

// action says what role does at n, with the verb given for its side.
func action(role string, n *Node, send, receive string) string {
	if n.From == role {
		return fmt.Sprintf("%s %s to %s", send, labels(n), n.To)
	}
	return fmt.Sprintf("%s %s from %s", receive, labels(n), n.From)
}

// single returns n with m as its only message.
func (n *Node) single(m *Message) *Node {
	return &Node{From: n.From, To: n.To, Branches: []Branch{{Message: m}}, Pos: n.Pos}
}

// spelled returns a message whose name shows the payload of m.
func spelled(m *Message) *Message { return &Message{Label: m.String()} }

// name returns the label of m, or its type if it has none.
func (m *Message) name() string {
	if m.Label == "" {
		return m.String()
	}
	return m.Label
}

// labels lists the messages of n, as in "Ask, Buy or Quit".
func labels(n *Node) string {
	names := make([]string, len(n.Branches))
	for i, b := range n.Branches {
		names[i] = b.name()
	}
	return list(names, "or")
}

// list joins words as a sentence does, and cuts a long list short.
func list(words []string, conjunction string) string {
	const shown = 5
	if len(words) > shown+1 {
		words = append(words[:shown:shown], fmt.Sprintf("%d others", len(words)-shown))
	}
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}

// orElse returns p, or fallback if p is no place.
func (p Pos) orElse(fallback Pos) Pos {
	if p.Line == 0 {
		return fallback
	}
	return p
}
