package theory

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// With one member, a loop inside an each block starves nobody of its family. With
// several, one member can finish the block and wait for what follows, while another
// loops. This file finds that in a protocol and in a context.

// memberStarvation returns a witness if r is a family that is expected after an
// each block in which one of its members can loop. A member that is not lost gets
// only to the nodes that are reached.
func (g *global) memberStarvation(r Role, reached []bool, expected func(int32) bool) *Diagnostic {
	if !r.Family || ruleOff(ruleNoPartAfterLoop) {
		return nil
	}
	families := g.t.EachFamilies()
	if families == nil {
		return nil
	}
	inside := func(v int32) bool { return families[v] == r.Name }
	cyclic := g.shape.Cyclic(inside)
	for _, enter := range g.shape.DepthFirst(nil) {
		if n := &g.t.Nodes[enter]; !n.Has(KindEnter) || n.To != r.Name {
			continue
		}
		block, leave, head := g.t.eachBlock(int(enter)), int32(g.t.EachEnd(int(enter))), -1
		if i := slices.IndexFunc(block, func(v int) bool { return cyclic[v] }); i >= 0 {
			head = block[i]
		}
		if head < 0 || leave < 0 || !reached[leave] || !expected(leave) {
			continue
		}
		run, _ := g.shape.PathTo(func(v int32) bool { return v == int32(head) })
		d := &Diagnostic{Pos: g.t.Nodes[head].Pos, Run: g.steps(run), Loop: g.steps(g.shape.Cycle(int32(head), inside))}
		after := g.shape.Nearest(leave, expected, func(_, w int32) bool { return g.involves(w, r.Name) })
		d.explainMemberStarvation(r.Name, &g.t.Nodes[g.shape.Target(after[len(after)-1])])
		return d
	}
	return nil
}

// explainMemberStarvation fills in d for a member that has finished an each block
// and waits at node n, while another member repeats the Loop of d.
func (d *Diagnostic) explainMemberStarvation(family string, n *Node) {
	d.Code = CodeStarvation
	d.Message = fmt.Sprintf("a member of %s[] can wait for ever after each, because another can repeat a loop inside it", family)
	d.notef("meanwhile %s", d.describeWait(family, n))
	d.Hint = fmt.Sprintf("move the later messages of %s into the block", family)
}

// starvedMembers is memberStarvation for a context, with a witness for each hub
// and family.
func (p *progress) starvedMembers() (faults Diagnostics) {
	for _, b := range findBlocks(p.Context) {
		if d := p.starvedMember(b); d != nil && !ruleOff(ruleNoPartAfterLoop) {
			faults = append(faults, d)
		}
	}
	return faults
}

// starvedMember returns a witness if, in one each block of b, a member can loop for
// ever while another has finished and waits for what follows. Otherwise it returns
// nil. The state space has a single member, so the two cases are looked for apart.
func (p *progress) starvedMember(b *blockPair) *Diagnostic {
	hub, member := b.hub.index, b.member.index
	inside := func(s int32) bool { return p.inBlock(b, p.stateIn(s, hub)) }
	hubTakes := func(s int32, k Kind) bool {
		leader, _ := p.actors(s)
		return leader == hub && p.node(p.stateIn(s, hub)).Has(k)
	}
	cyclic := p.edges.Cyclic(inside)
	loops := func(s int32) bool { return cyclic[s] && p.acts(s, hub) && !p.failedIn(s) }
	waits := func(s int32) bool { return inside(s) && hubTakes(s, KindLeave) && p.waits(s, member) }

	// Find the states from which each of the two can be reached within a block.
	var block, marks graph.Graph
	for s := range p.edges.Len() {
		if inside(s) {
			block.Add(p.edges.Next(s)...)
		} else {
			block.Add()
		}
	}
	for _, marked := range []func(int32) bool{loops, waits} {
		marks.Add(slices.DeleteFunc(count(int(p.edges.Len())), func(s int32) bool { return !marked(s) })...)
	}
	flow := graph.NewFlow(&block, block.Reverse())
	flow.Solve(&marks, 0, 2, nil)

	// The two members need not enter in the same state, since one may be lost by then.
	entries := [2]map[roleState]int32{{}, {}} // for each mark and block, a state that enters it
	for s := range p.edges.Len() {
		if !hubTakes(s, KindEnter) {
			continue
		}
		at := p.stateIn(s, hub)
		for mark, entry := range entries {
			if _, known := entry[at]; !known && flow.Ahead[p.edges.Next(s)[0]]>>mark&1 != 0 {
				entry[at] = s
			}
		}
		beforeLoop, canLoop := entries[0][at]
		beforeWait, canWait := entries[1][at]
		if !canLoop || !canWait {
			continue
		}
		toLoop := p.edges.Nearest(beforeLoop, inside, func(_, t int32) bool { return loops(t) })
		toWait := p.edges.Nearest(beforeWait, inside, func(_, t int32) bool { return waits(t) })
		loop := p.run(p.edges.Cycle(p.edges.Target(toLoop[len(toLoop)-1]), inside))
		d := &Diagnostic{Pos: p.node(at).Pos, Run: p.steps(append(p.runTo(beforeLoop), p.run(toLoop)...)), Loop: p.steps(period(connected(loop, hub)))}
		waiter := p.stateIn(p.edges.Target(toWait[len(toWait)-1]), member)
		d.explainMemberStarvation(b.member.name, &b.member.Nodes[p.source(waiter)])
		return d
	}
	return nil
}
