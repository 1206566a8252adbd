package theory

import (
	"fmt"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// Balanced returns nil if p is balanced: wherever a role may still take part,
// it does so on every path (the paper's "Balanced"). Otherwise it returns a
// witness for each role that can wait for ever. An optional role is exempt, and
// the branches in which a role is lost do not count for that role. A family has
// no part after an each block that can loop, since a member that has finished the
// block would wait for one that has not.
//
// A witness has a Loop that starves the role. One without a Loop shows a branch
// that drops the role, and then p has no projection onto that role either.
func Balanced(p *Protocol) Diagnostics {
	g := newGlobal(p)
	nodes := g.nodesByRole(count(len(g.t.Nodes)))
	all := newBalance(g.shape)
	var faults Diagnostics
	first, solved := 0, 0 // all holds the answers for the roles from first up to solved
	for i, r := range p.Roles {
		if r.Optional {
			continue
		}
		if i >= solved {
			first, solved = i, i+graph.Width
			all.solve(nodes, first, graph.Width)
		}
		b, bit := all, i-first
		if g.fallible[r.Name] {
			b, bit = newBalance(g.shapeFor(r.Name)), 0
			b.solve(nodes, i, 1)
		}
		expected := func(v int32) bool { return b.may.Ahead[v]>>bit&1 != 0 }
		if b.avoidable>>bit&1 != 0 {
			faults = append(faults, g.explainImbalance(b.shape, r, expected))
		} else if d := g.memberStarvation(r, b.reached, expected); d != nil {
			faults = append(faults, d)
		}
		if len(faults) > maxFaults {
			break
		}
	}
	return capped(faults)
}

// A balance finds, for up to graph.Width roles at once, the nodes after which each
// may take part and those after which it must.
type balance struct {
	shape     *graph.Graph
	reached   []bool // from the start
	may, must *graph.Flow
	avoidable uint64 // has a bit for each role that somewhere may, but need not
}

func newBalance(shape *graph.Graph) *balance {
	reverse := shape.Reverse()
	b := &balance{shape: shape, reached: make([]bool, shape.Len()),
		may: graph.NewFlow(shape, reverse), must: graph.NewFlow(shape, reverse)}
	for _, v := range shape.DepthFirst(nil) {
		b.reached[v] = true
	}
	return b
}

// solve judges that many roles from the role first on. The graph nodes leads from
// each role to the nodes in which it takes part.
func (b *balance) solve(nodes *graph.Graph, first, roles int) {
	b.may.Solve(nodes, int32(first), int32(roles), nil)
	b.must.Solve(nodes, int32(first), int32(roles), graph.Everywhere)
	b.avoidable = 0
	for _, v := range b.may.Touched() {
		if b.reached[v] {
			b.avoidable |= b.may.Ahead[v] &^ b.must.Ahead[v]
		}
	}
}

// explainImbalance shows how r can wait for ever on the paths of shape. The role
// is expected at the nodes from which a message of its own can be reached.
func (g *global) explainImbalance(shape *graph.Graph, r Role, expected func(int32) bool) *Diagnostic {
	role := r.Name
	waits := func(v int32) bool { return expected(v) && !g.involves(v, role) }
	// awaited returns the way from v to the role's next message, and that message.
	awaited := func(v int32) ([]graph.Edge, *Node) {
		path := shape.Nearest(v, waits, func(_, w int32) bool { return g.involves(w, role) })
		return path, &g.t.Nodes[shape.Target(path[len(path)-1])]
	}

	cyclic := shape.Cyclic(waits)
	if run, head := shape.PathTo(func(v int32) bool { return cyclic[v] }); head >= 0 {
		d := &Diagnostic{Pos: g.t.Nodes[head].Pos, Run: g.steps(run), Loop: g.steps(shape.Cycle(head, waits))}
		_, next := awaited(head)
		d.explainStarvation(role, next)
		d.Hint = fmt.Sprintf("send %s a message in each round of the loop", role)
		d.suggestOptional(r, inProtocol)
		return d
	}

	run := shape.Nearest(0, graph.Everywhere, func(v, w int32) bool { return waits(v) && !expected(w) })
	drop := run[len(run)-1]
	choice := &g.t.Nodes[drop.From]
	cause := choice.branchName(int(drop.Index))
	if choice.Branches[drop.Index].Kind == KindMessage {
		cause = choice.From + " chooses " + cause
	}
	d := faultf(CodeAbandoned, choice.Pos, "%s can wait for ever, because it has no part after %s", role, cause)
	d.Run = g.steps(run)
	path, next := awaited(drop.From)
	d.notef("%s, which comes after %s", d.describeWait(role, next), choice.branchName(int(path[0].Index)))
	d.Hint = fmt.Sprintf("send %s a message in each branch", role)
	if step := choice.Step(int(drop.Index)); step.Kind == KindLost {
		d.Hint = lossHint(role, step, next)
	}
	if next.mayClose(role) {
		d.suggestOptional(r, inProtocol)
	}
	return d
}

// explainStarvation fills in d for a role that waits at node n while the Loop of
// d repeats.
func (d *Diagnostic) explainStarvation(role string, n *Node) {
	d.Code = CodeStarvation
	d.Message = role + " can wait for ever, because a loop can repeat without it"
	d.notef("meanwhile %s", d.describeWait(role, n))
}
