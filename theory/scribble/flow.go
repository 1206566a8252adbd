package scribble

import (
	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
)

// A flow knows where control can go in the protocols that have no other fault.
type flow struct {
	*scan.Faults
	reached   map[*statement]bool
	repeats   map[*statement]bool // the loops that are continued
	recursive map[*statement]bool // the calls that can lead to themselves
	warnings  theory.Diagnostics
}

// checkFlow refuses statements that never run and recursion that is not in tail
// position, which leaves each protocol finitely many states. It returns
// warnings on what the tree leaves out.
func checkFlow(m *module, faults *scan.Faults) theory.Diagnostics {
	f := &flow{Faults: faults, reached: map[*statement]bool{}, repeats: map[*statement]bool{}, recursive: recursiveCalls(m)}
	f.reach(m)
	for _, p := range m.protocols {
		if known := f.Count(); !p.faulty {
			f.block(p.body)
			p.faulty = f.Count() > known
		}
	}
	return f.warnings
}

// recursiveCalls looks for cycles in a graph with a node for each protocol and
// each call.
func recursiveCalls(m *module) map[*statement]bool {
	var g graph.Graph
	var calls []*statement
	nodes := map[*protocol]int32{}
	for _, p := range m.protocols {
		var targets []int32
		for _, s := range p.all {
			if s.callee != nil {
				targets, calls = append(targets, int32(len(m.protocols)+len(calls))), append(calls, s)
			}
		}
		nodes[p] = g.Len()
		g.Add(targets...)
	}
	for _, s := range calls {
		g.Add(nodes[s.callee])
	}
	recursive := map[*statement]bool{}
	for i, cyclic := range g.Cyclic(graph.Everywhere)[len(m.protocols):] {
		recursive[calls[i]] = cyclic
	}
	return recursive
}

// reach walks each protocol from its start. A call waits until its callee is
// known to return.
func (f *flow) reach(m *module) {
	type place struct {
		in *protocol
		at *statement
	}
	var work []place
	returns, waiting := map[*protocol]bool{}, map[*protocol][]place{}
	for _, p := range m.protocols {
		if returns[p] = p.faulty; !p.faulty {
			work = append(work, place{p, first(p.body, nil)})
		}
	}
	for ; len(work) > 0; work = work[1:] {
		p, s := work[0].in, work[0].at
		switch {
		case s == nil:
			work = append(work, waiting[p]...)
			returns[p], waiting[p] = true, nil
			continue
		case f.reached[s]:
		case s.kind == jump:
			f.repeats[s.loop] = true
		case s.kind == call && !returns[s.callee]:
			waiting[s.callee] = append(waiting[s.callee], place{p, s.next})
		case s.blocks == nil:
			work = append(work, place{p, s.next})
		default:
			for _, b := range s.blocks {
				work = append(work, place{p, first(b.body, s.next)})
			}
		}
		f.reached[s] = true
	}
}

// block checks a body whose first statement can run.
func (f *flow) block(body []*statement) {
	for i, s := range body {
		for _, b := range s.blocks {
			f.block(b.body)
		}
		dead := i+1 < len(body) && !f.reached[s.next]
		switch {
		case f.recursive[s] && s.next != nil:
			f.notTail(s, "do")
		case dead && f.repeats[s]:
			// Scribble's own examples go on after a loop that has no way out.
			f.warnings = append(f.warnings, theory.Errorf(s.next.pos, "what follows the loop %s can never run, and is left out", s.name.Text))
		case dead:
			f.Errorf(fault.Unreachable, s.next.pos, "this statement can never run: %s", deadEnd(s)).Hint = "remove it, or move it to where it should happen"
		case s.kind == jump && s.next != s.loop.next && f.reached[s.next]:
			f.notTail(s, "continue")
		}
		if dead {
			return
		}
	}
}

func (f *flow) notTail(s *statement, keyword string) {
	d := f.Errorf(fault.Recursion, s.pos, "recursion is not in tail position: %s %s is followed by the statement at %d:%d",
		keyword, s.name.Text, s.next.pos.Line, s.next.pos.Column)
	d.Hint = "move that statement into the branches that do not recur"
}

// deadEnd says why nothing can follow s.
func deadEnd(s *statement) string {
	switch s.kind {
	case jump:
		return "it follows continue " + s.name.Text
	case call:
		return s.name.Text + " never ends"
	case choice:
		return "no branch of the choice before it ends"
	}
	return "the block before it never ends"
}
