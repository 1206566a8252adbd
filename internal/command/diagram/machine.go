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

type state struct {
	name string // may be empty
	end  bool
}

// An arrow stands for all the messages that lead from one state to another.
type arrow struct {
	from, to int
	messages []string
}

func (a *arrow) text(escape func(string) string, newline string) string {
	var lines []string
	for _, m := range a.messages {
		lines = append(lines, escape(m))
	}
	return strings.Join(lines, newline)
}

func newMachine(title string, t *theory.Type, text func(*theory.Node, *theory.Message) string) *machine {
	const anyEnd = -1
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
		for _, b := range nodes[from].Branches {
			to := number(b.Next)
			if arrows[to] == nil {
				arrows[to] = &arrow{from: from, to: to}
				m.arrows = append(m.arrows, arrows[to])
			}
			arrows[to].messages = append(arrows[to].messages, text(nodes[from], b.Message))
		}
	}
	return m
}

func nameOf(n *theory.Node) string {
	if len(n.Names) == 0 {
		return ""
	}
	return n.Names[0].Text
}
