package theory

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A divergence explains a conflict: the role does not see a choice, then does the
// same in two of its branches, and then has to do different things.
type divergence struct {
	choice   int32    // a node of the view
	branches [2]int32 // in source order
	nodes    [2]int32 // the conflicting node in each branch
	shared   []*Node  // what the role does in between
}

// history returns the steps of the role that first led to state s. Entering a loop
// under an inductive projection counts as a step with no message.
func (m *merger) history(s int32) []Step {
	var steps []Step
	for ; m.parent[s] >= 0; s = m.parent[s] {
		m.merge(m.parent[s])
		steps = append(steps, m.branches[slices.Index(m.edges.Next(m.parent[s]), s)].Step)
	}
	slices.Reverse(steps)
	return steps
}

// pathsInto returns a function that gives a shortest path of the view to a node of
// state s. All these paths look the same to the role.
func (m *merger) pathsInto(s int32) func(node int32) []graph.Edge {
	history := m.history(s)
	// The search is over pairs of a node and the number of steps of the history
	// that the role has taken on the way to it.
	type pair struct{ node, taken int32 }
	type link struct {
		from pair
		edge int32
	}
	start := pair{m.start, 0}
	via := map[pair]link{start: {}}
	for queue := []pair{start}; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		for i, next := range m.Next(p.node) {
			q := pair{next, p.taken}
			if part := m.part[p.node]; part != others {
				q.taken++
				if part == finished || int(q.taken) > len(history) ||
					part == own && !m.node(p.node).Step(i).sameAction(history[p.taken]) {
					continue
				}
			}
			if _, seen := via[q]; !seen {
				via[q] = link{p, int32(i)}
				queue = append(queue, q)
			}
		}
	}
	return func(node int32) (path []graph.Edge) {
		for p := (pair{node, int32(len(history))}); p != start; p = via[p].from {
			path = append(path, graph.Edge{From: via[p].from.node, Index: via[p].edge})
		}
		slices.Reverse(path)
		return path
	}
}

// diverge finds two paths that look the same to the role and end in the two nodes
// of c, and returns where they part.
func (m *merger) diverge(c *conflict) divergence {
	pathTo := m.pathsInto(c.state)
	a, b := pathTo(c.a), pathTo(c.b)
	for a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	f := divergence{choice: a[0].From, branches: [2]int32{m.branch(a[0]), m.branch(b[0])}, nodes: [2]int32{c.a, c.b}}
	if f.branches[0] > f.branches[1] {
		slices.Reverse(f.branches[:])
		slices.Reverse(f.nodes[:])
	}
	for _, e := range a {
		if n := m.node(e.From); m.part[e.From] == own {
			f.shared = append(f.shared, n.Step(int(e.Index)).asNode(n.Pos))
		}
	}
	return f
}

// explain returns the witness of a conflict. Unless the projection is CF, the
// caller has seen that CF has no conflict.
func (m *merger) explain(c *conflict) *Diagnostic {
	role, f := m.self.Name, m.diverge(c)
	choice := m.node(f.choice)
	names := [2]string{choice.branchName(int(f.branches[0])), choice.branchName(int(f.branches[1]))}
	after := fmt.Sprintf("after %s chooses between %s and %s", choice.From, names[0], names[1])
	if choice.Branches[f.branches[1]].Kind == KindLost {
		after = fmt.Sprintf("after %s either sends %s or is lost", choice.From, names[0])
	}
	d := faultf(CodeCannotMerge, choice.Pos, "%s cannot tell what to do %s", role, after)
	run, _ := m.shape.PathTo(func(n int32) bool { return n == m.origin[f.choice] })
	d.Run = m.steps(run)

	nodes := [2]*Node{m.node(f.nodes[0]), m.node(f.nodes[1])}
	bothOwn := m.part[f.nodes[0]] == own && m.part[f.nodes[1]] == own
	severalSenders := bothOwn && nodes[0].To == role && nodes[1].To == role && nodes[0].From != nodes[1].From
	if bothOwn {
		d.Hint = m.mergeHint(nodes[0], nodes[1])
		if p, q, clash := m.payloadClash(nodes[0], nodes[1]); clash {
			nodes = [2]*Node{p.showingPayload().asNode(nodes[0].Pos), q.showingPayload().asNode(nodes[1].Pos)}
			if p.Label != "" {
				d.Hint = fmt.Sprintf("give %s the same payload in both branches, or give the two messages different labels", p.Label)
			}
		}
	} else {
		m.hintForEnd(d, f)
	}
	for i, name := range names {
		pos := choice.Branches[f.branches[i]].Pos
		d.relate(pos, "the branch for "+name)
		d.notef("after %s%s, %s %s%s", name, d.at(pos), role, sharedPrefix(role, f.shared), m.describePart(d, f.nodes[i], nodes[i]))
	}
	if m.how != CF {
		d.Message = fmt.Sprintf("projection %s cannot merge what %s does %s", m.how, role, after)
		d.Hint, d.Fix = "the default projection, cf, can merge these branches", nil
		if severalSenders {
			d.Code = CodeUnsupportedForm
			d.notef("projection %s does not support a receive from several senders", m.how)
		}
	}
	return d
}

// describePart says what the role does at node i of the view, for which n stands.
func (m *merger) describePart(d *Diagnostic, i int32, n *Node) string {
	switch m.part[i] {
	case own:
		if n.Has(KindLost) && n.Has(KindMessage) {
			return d.describe(m.self.Name, n) + ", or finds that it is lost"
		}
		return d.describe(m.self.Name, n)
	case finished:
		return d.describe(m.self.Name, &Node{})
	}
	verb, loop, pos := "enters ", "a loop", n.Pos
	if m.part[i] == loopBack {
		verb = "repeats "
	}
	if len(n.Names) > 0 {
		loop, pos = "the loop "+n.Names[0].Text, n.Names[0].Pos
	}
	d.relate(pos, loop)
	return verb + loop + d.at(pos)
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
		b.WriteString(describeAction(role, n, present) + ", then ")
	}
	return b.String()
}

// tellHint advises that role be told of a choice.
func tellHint(role string) string {
	return fmt.Sprintf("tell %s which branch was taken, by sending it a different label in each", role)
}

// lossHint advises that role, which would otherwise be left at node n, learn of a loss.
func lossHint(role string, loss Step, n *Node) string {
	hint := fmt.Sprintf(`let %s send %s a message in its "if lost" branch`, loss.To, role)
	if n.From == loss.From {
		hint += fmt.Sprintf(`, or give %s an "if lost" of its own for %s`, role, loss.From)
	}
	return hint
}

// hintForEnd says how to reconcile two nodes, at one of which the role has finished.
func (m *merger) hintForEnd(d *Diagnostic, f divergence) {
	role, n := m.self.Name, m.node(f.nodes[0])
	if m.part[f.nodes[0]] == finished {
		n = m.node(f.nodes[1])
	}
	d.Hint = fmt.Sprintf("send %s a message in each branch", role)
	if len(f.shared) > 0 || n.From == role {
		d.Hint = tellHint(role)
	}
	if choice := m.node(f.choice); choice.Branches[f.branches[1]].Kind == KindLost && len(f.shared) == 0 && m.part[f.nodes[1]] == finished {
		d.Hint = lossHint(role, choice.Step(int(f.branches[1])), n)
	}
	switch {
	case n.mayClose(role):
		d.suggestOptional(m.self, inProtocol)
	case m.self.Optional && n.From == role:
		d.Hint += "; an optional role can be left out only where it receives"
	case m.self.Optional:
		d.Hint += `; an optional role cannot be left out where it has "if lost"`
	}
}

// mergeHint says how to reconcile two nodes in which the role takes part.
func (m *merger) mergeHint(x, y *Node) string {
	switch role := m.self.Name; {
	case x.To != role || y.To != role:
		return tellHint(role)
	case x.From != y.From:
		return fmt.Sprintf("%s cannot wait for both %s and %s, because %s: let the same role send to it first in both branches",
			role, x.From, y.From, cmp.Or(m.whyAlone(x), m.whyAlone(y)))
	case x.Has(KindLost) != y.Has(KindLost):
		return fmt.Sprintf(`write "if lost" for %s in both places, or in neither`, x.From)
	}
	return "give the two messages different labels"
}
