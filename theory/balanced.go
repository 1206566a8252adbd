package theory

import (
	"fmt"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// Balanced returns nil if p is balanced: wherever a role may still take part,
// it does so on every path (the paper's "Balanced"). Otherwise it returns a
// witness for each role that can wait for ever.
//
// A witness has a Loop that starves the role. One without a Loop shows a branch
// that drops the role, and then p has no projection onto that role either.
func Balanced(p *Protocol) Diagnostics {
	g := p.Type.shape()
	reverse := g.Reverse()
	reached := make([]bool, g.Len())
	for _, v := range g.DepthFirst(nil) {
		reached[v] = true
	}
	acts := p.Type.actsAt(numberRoles(p.Roles), count(len(p.Type.Nodes)))

	var faults Diagnostics
	may, must := graph.NewFlow(g, reverse), graph.NewFlow(g, reverse)
	for first := 0; first < len(p.Roles); first += graph.Width {
		may.Solve(acts, int32(first), graph.Width, nil)
		must.Solve(acts, int32(first), graph.Width, graph.Everywhere)
		var avoidable uint64
		for _, v := range may.Touched() {
			if reached[v] {
				avoidable |= may.Ahead[v] &^ must.Ahead[v]
			}
		}
		for i := 0; i < graph.Width && len(faults) <= maxFaults; i++ {
			if avoidable>>i&1 != 0 {
				expected := func(v int32) bool { return may.Ahead[v]>>i&1 != 0 }
				faults = append(faults, unbalanced(p.Type, g, p.Roles[first+i].Name, expected))
			}
		}
	}
	return capped(faults)
}

// unbalanced shows how role can wait for ever in t, whose shape is g. The role
// is expected at the nodes from which a message of its own can be reached.
func unbalanced(t *Type, g *graph.Graph, role string, expected func(int32) bool) *Diagnostic {
	acts := func(v int32) bool { return t.Nodes[v].Involves(role) }
	waits := func(v int32) bool { return expected(v) && !acts(v) }
	// awaited returns the way from v to the role's next message, and that message.
	awaited := func(v int32) ([]graph.Edge, *Node) {
		path := g.Nearest(v, waits, func(_, w int32) bool { return acts(w) })
		last := path[len(path)-1]
		return path, &t.Nodes[g.Next(last.From)[last.Index]]
	}

	cyclic := g.Cyclic(waits)
	if run, head := g.PathTo(func(v int32) bool { return cyclic[v] }); head >= 0 {
		d := &Diagnostic{Pos: t.Nodes[head].Pos, Run: t.steps(run), Loop: t.steps(g.Cycle(head, waits))}
		_, next := awaited(head)
		d.starves(role, next)
		d.Hint = fmt.Sprintf("send %s a message in each round of the loop", role)
		return d
	}

	run := g.Nearest(0, graph.Everywhere, func(v, w int32) bool { return waits(v) && !expected(w) })
	drop := run[len(run)-1]
	choice := &t.Nodes[drop.From]
	d := Errorf(choice.Pos, "%s can wait for ever, because it has no part after %s chooses %s",
		role, choice.From, choice.Branches[drop.Index].name())
	d.Run = t.steps(run)
	path, next := awaited(drop.From)
	d.notef("%s, which comes after %s", d.waits(role, next), choice.Branches[path[0].Index].name())
	d.Hint = fmt.Sprintf("send %s a message in each branch", role)
	return d
}
