package scribble

import (
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
)

// A flow holds where control can go in the protocols that have no other error.
type flow struct {
	*scan.Faults
	reached   map[*statement]bool
	repeats   map[*statement]bool // the loops that are continued
	recursive map[*statement]bool // the calls that can lead to themselves
}

// checkFlow refuses statements that never run, and recursion that is not in tail
// position. Every protocol that passes has finitely many states.
func checkFlow(m *module, faults *scan.Faults) {
	f := &flow{Faults: faults, reached: map[*statement]bool{}, repeats: map[*statement]bool{}, recursive: recursiveCalls(m)}
	f.reach(m)
	for _, p := range m.protocols {
		if known := f.Count(); !p.faulty {
			f.block(p.body)
			p.faulty = f.Count() > known
		}
	}
}

// recursiveCalls returns the set of the calls that can lead to themselves.
func recursiveCalls(m *module) map[*statement]bool {
	index := map[*protocol]int{}
	for i, p := range m.protocols {
		index[p] = i
	}
	var statements []*statement
	var calls []inline.Call
	for i, p := range m.protocols {
		for _, s := range p.all {
			if s.callee != nil {
				statements, calls = append(statements, s), append(calls, inline.Call{Caller: i, Callee: index[s.callee]})
			}
		}
	}
	recursive := map[*statement]bool{}
	for i, is := range inline.Recursive(len(m.protocols), calls) {
		recursive[statements[i]] = is
	}
	return recursive
}

// reach finds the statements that can run, by walking each protocol from its start.
// It goes on after a call only once the callee is known to return.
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
			f.NotTail(s.pos, "do "+s.name.Text, s.next.pos)
		case dead && f.repeats[s]:
			// Scribble's own examples go on after a loop that has no way out.
			f.Warnf(fault.Unreachable, s.next.pos, "what follows the loop %s can never run, and is left out", s.name.Text)
		case dead:
			f.Errorf(fault.Unreachable, s.next.pos, "this statement can never run: %s", whyUnreachable(s)).Hint = "remove it, or move it to where it should happen"
		case s.kind == jump && s.next != s.loop.next && f.reached[s.next]:
			f.NotTail(s.pos, "continue "+s.name.Text, s.next.pos)
		}
		if dead {
			return
		}
	}
}

// whyUnreachable says why nothing can follow s.
func whyUnreachable(s *statement) string {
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
