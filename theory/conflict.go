package theory

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A fork explains a conflict: the role does not see a choice, then does the same
// in two of its branches, and then has to do different things.
type fork struct {
	choice   int32    // a node of the view
	branches [2]int32 // in source order
	nodes    [2]int32 // the conflicting node in each branch
	shared   []*Node  // what the role does in between
}

// fork finds two paths that look the same to the role and end in the two nodes
// of c, and returns where they part.
func (m *merger) fork(c *conflict) fork {
	// word holds the labels that lead the role to the state of the conflict.
	var word []string
	for s := c.state; m.parent[s] >= 0; s = m.parent[s] {
		word = append(word, "")
		from := m.parent[s]
		if m.merge(from); m.kind[m.choices[0].from] == own {
			word[len(word)-1] = m.choices[slices.Index(m.edges.Next(from), s)].Label
		}
	}
	slices.Reverse(word)

	type point struct{ node, read int32 }
	type link struct {
		from point
		edge int32
	}
	start := point{m.start, 0}
	via := map[point]link{start: {}}
	for queue := []point{start}; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		for i, next := range m.Next(p.node) {
			q := point{next, p.read}
			if k := m.kind[p.node]; k != foreign {
				if q.read++; k == finished || int(q.read) > len(word) ||
					k == own && m.node(p.node).Branches[i].Label != word[p.read] {
					continue
				}
			}
			if _, seen := via[q]; !seen {
				via[q] = link{p, int32(i)}
				queue = append(queue, q)
			}
		}
	}
	pathTo := func(node int32) (path []graph.Edge) {
		for p := (point{node, int32(len(word))}); p != start; p = via[p].from {
			path = append(path, graph.Edge{From: via[p].from.node, Index: via[p].edge})
		}
		slices.Reverse(path)
		return path
	}

	a, b := pathTo(c.a), pathTo(c.b)
	for a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	f := fork{choice: a[0].From, branches: [2]int32{a[0].Index, b[0].Index}, nodes: [2]int32{c.a, c.b}}
	if f.branches[0] > f.branches[1] {
		slices.Reverse(f.branches[:])
		slices.Reverse(f.nodes[:])
	}
	for _, e := range a {
		if n := m.node(e.From); m.kind[e.From] == own {
			f.shared = append(f.shared, n.single(n.Branches[e.Index].Message))
		}
	}
	return f
}

// explain returns the witness of a conflict under the projection how. Unless
// how is CF, the caller has seen that CF has no conflict.
func (m *merger) explain(c *conflict, how Projection) *Diagnostic {
	f := m.fork(c)
	choice := m.node(f.choice)
	left, right := choice.Branches[f.branches[0]], choice.Branches[f.branches[1]]
	after := fmt.Sprintf("after %s chooses between %s and %s", choice.From, left.name(), right.name())
	d := Errorf(choice.Pos, "%s cannot tell what to do %s", m.role, after)
	run, _ := m.shape.PathTo(func(n int32) bool { return n == m.origin[f.choice] })
	d.Run = m.t.steps(run)

	x, y := m.node(f.nodes[0]), m.node(f.nodes[1])
	bothOwn := m.kind[f.nodes[0]] == own && m.kind[f.nodes[1]] == own
	deeds := [2]string{m.deed(d, f.nodes[0]), m.deed(d, f.nodes[1])}
	d.Hint = fmt.Sprintf("send %s a message in each branch", m.role)
	if bothOwn {
		d.Hint = mergeHint(m.role, x, y)
		if p, q := m.payloadClash(x, y); p != nil {
			deeds = [2]string{d.does(m.role, x.single(spelled(p))), d.does(m.role, y.single(spelled(q)))}
			if p.Label != "" {
				d.Hint = fmt.Sprintf("give %s the same payload in both branches, or give the two messages different labels", p.Label)
			}
		}
	} else if len(f.shared) > 0 || x.From == m.role || y.From == m.role {
		d.Hint = tellHint(m.role)
	}
	for i, b := range []Branch{left, right} {
		d.notef("after %s%s, %s %s%s", b.name(), d.at(b.Pos), m.role, sharedPrefix(m.role, f.shared), deeds[i])
	}
	if how != CF {
		d.Message = fmt.Sprintf("projection %s cannot merge what %s does %s", how, m.role, after)
		d.Hint = "the default projection, cf, can merge these branches"
	}
	return d
}

// deed says what the role does at a node of the view.
func (m *merger) deed(d *Diagnostic, i int32) string {
	n := m.node(i)
	loop := "a loop" + d.at(n.Pos)
	if len(n.Names) > 0 {
		loop = "the loop " + n.Names[0].Text + d.at(n.Names[0].Pos)
	}
	switch m.kind[i] {
	case loopHead:
		return "enters " + loop
	case loopBack:
		return "repeats " + loop
	case finished:
		return d.does(m.role, &Node{})
	}
	return d.does(m.role, n)
}

// sharedPrefix says what the role does in both branches before they differ.
func sharedPrefix(role string, shared []*Node) string {
	const shown = 3
	var b strings.Builder
	for i, n := range shared {
		if i == shown-1 && len(shared) > shown {
			fmt.Fprintf(&b, "takes part in %d more messages, then ", len(shared)-i)
			break
		}
		b.WriteString(action(role, n, "sends", "receives") + ", then ")
	}
	return b.String()
}

func tellHint(role string) string {
	return fmt.Sprintf("tell %s which branch was taken, by sending it a different label in each", role)
}

// mergeHint says how to reconcile two nodes at which role acts.
func mergeHint(role string, x, y *Node) string {
	switch {
	case x.To != role || y.To != role:
		return tellHint(role)
	case x.From != y.From:
		return fmt.Sprintf("%s can wait for only one role at a time: let the same role send to it first in both branches", role)
	}
	return "give the two messages different labels"
}
