package diagram

import (
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// A machine is a type as it is drawn: its reachable states, with all its ends
// as one. It starts at states[0].
type machine struct {
	title  string
	states []state
	arrows []*arrow
}

// A state is a node as it is drawn.
type state struct {
	name string // may be empty
	end  bool
}

// An arrow stands for all the messages that lead from one state to another. A loss
// has an arrow of its own, which is dashed.
type arrow struct {
	from, to int
	isLoss   bool
	messages []string
}

// text returns the messages of a, each escaped and on a line of its own.
func (a *arrow) text(escape func(string) string, newline string) string {
	var lines []string
	for _, m := range a.messages {
		lines = append(lines, escape(m))
	}
	return strings.Join(lines, newline)
}

// newMachine numbers the states of t breadth first. The function text gives the
// words on the arrow of a branch.
func newMachine(title string, t *theory.Type, text func(theory.Step) string) *machine {
	m := &machine{title: title}
	var nodes []*theory.Node
	numbers := map[int]int{}
	number := func(node int) int {
		n := &t.Nodes[node]
		s := state{name: nameOf(n), end: n.IsEnd()}
		if s.end {
			node, s.name = anyEnd, ""
		}
		if _, ok := numbers[node]; !ok {
			numbers[node] = len(nodes)
			nodes, m.states = append(nodes, n), append(m.states, s)
		}
		return numbers[node]
	}
	for from := number(0); from < len(nodes); from++ {
		arrows := map[int]*arrow{}
		for i, b := range nodes[from].Branches {
			// A loss is the last branch, so no message joins its arrow.
			to, isLoss := number(b.Next), b.Kind == theory.KindLost
			if arrows[to] == nil || isLoss {
				arrows[to] = &arrow{from: from, to: to, isLoss: isLoss}
				m.arrows = append(m.arrows, arrows[to])
			}
			arrows[to].messages = append(arrows[to].messages, text(nodes[from].Step(i)))
		}
	}
	return m
}

// nameOf returns the outermost rec or where name of n, or "".
func nameOf(n *theory.Node) string {
	if len(n.Names) == 0 {
		return ""
	}
	return n.Names[0].Text
}
