package theory

import (
	"fmt"
	"strings"
)

// This file holds the phrases that diagnostics share. A method of Diagnostic that
// returns a phrase with a position in it also adds that position to Related.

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

// describe says what role does at n and where, as in "receives Ask from buyer (3:2)".
func (d *Diagnostic) describe(role string, n *Node) string {
	if n.IsEnd() {
		return "has nothing more to do"
	}
	action := describeAction(role, n, present)
	d.relate(n.Pos, role+" "+action)
	return action + d.at(n.Pos)
}

// describeWait says what role waits to do at n and where, as in "bank waits to
// receive Charge from seller (4:9)".
func (d *Diagnostic) describeWait(role string, n *Node) string {
	text := role + " waits to " + describeAction(role, n, infinitive)
	d.relate(n.Pos, text)
	return text + d.at(n.Pos)
}

// A verbForm is the ending of the verbs in a description.
type verbForm string

const (
	infinitive verbForm = ""  // as in "waits to send"
	present    verbForm = "s" // as in "sends"
)

// describeAction says what role does at n, as in "sends Ask or Buy to seller".
func describeAction(role string, n *Node, form verbForm) string {
	switch n.Branches[0].Kind {
	case KindEnter:
		return fmt.Sprintf("begin%s each %s", form, n.To)
	case KindLeave:
		return fmt.Sprintf("end%s each %s", form, n.To)
	case KindLost:
		return fmt.Sprintf("find%s that %s is lost", form, n.From)
	}
	verb, preposition := "receive", "from"
	if n.From == role {
		verb, preposition = "send", "to"
	}
	var peers []string
	names := map[string][]string{}
	for i := range n.messages() {
		step := n.Step(i)
		peer := step.Peer(role)
		if names[peer] == nil {
			peers = append(peers, peer)
		}
		names[peer] = append(names[peer], step.name())
	}
	for i, peer := range peers {
		peers[i] = fmt.Sprintf("%s %s %s", list(names[peer], "or"), preposition, peer)
	}
	return fmt.Sprintf("%s%s %s", verb, form, list(peers, "or"))
}

// asNode returns a node whose only branch is s, so that s can be described.
func (s Step) asNode(pos Pos) *Node {
	return &Node{From: s.From, To: s.To, Branches: []Branch{{Message: s.Message}}, Pos: pos}
}

// showingPayload returns s with a label that includes its payload types, for a
// description in which the label alone would not show the difference.
func (s Step) showingPayload() Step { return Step{s.From, s.To, &Message{Label: s.Message.String()}} }

// name returns the label of m, or else its type or its kind.
func (m *Message) name() string {
	if m.Label == "" {
		return m.String()
	}
	return m.Label
}

// branchName names branch i of n, with its receiver if n has several.
func (n *Node) branchName(i int) string {
	step := n.Step(i)
	switch {
	case step.Kind == KindLost:
		return "the loss of " + step.From
	case n.To == "":
		return step.name() + " to " + step.To
	}
	return step.name()
}

// labels lists the messages of n, as in "Ask, Buy or Quit".
func labels(n *Node) string {
	var names []string
	for _, b := range n.messages() {
		names = append(names, b.name())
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

// Where a role is marked optional.
const (
	inProtocol = "in the list of roles"
	inContext  = "before its type"
)

// suggestOptional adds to the hint of d that r could be marked optional, unless r
// cannot be or already is. The phrase where says where the mark is written.
func (d *Diagnostic) suggestOptional(r Role, where string) {
	if !r.Family && !r.Optional {
		d.Fix = &Fix{Title: "mark " + r.Name + " optional", Optional: r.Name}
		d.Hint += fmt.Sprintf(`, or %s ("%s?" %s)`, d.Fix.Title, r.Name, where)
	}
}

// orElse returns p, or fallback if p is no place.
func (p Pos) orElse(fallback Pos) Pos {
	if p.Line == 0 {
		return fallback
	}
	return p
}
