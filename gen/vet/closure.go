package vet

import (
	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// startsGoroutine reports whether an instruction runs a function beside the
// caller, and beside others that were started in the same way. An errgroup with a
// limit may run them one at a time.
func (w *walker) startsGoroutine(instr ssa.CallInstruction) bool {
	const errgroup = "golang.org/x/sync/errgroup"
	callee := calleeObject(instr.Common())
	if _, ok := instr.(*ssa.Go); ok || isNamed(callee, "sync", "Go") {
		return true
	}
	if !isNamed(callee, errgroup, "Go") {
		return false
	}
	for other := range goapi.Instructions(w.fn) {
		if call, ok := other.(*ssa.Call); ok && isNamed(calleeObject(call.Common()), errgroup, "SetLimit") {
			return false
		}
	}
	return true
}

// runClosures applies closures to the states that they capture: the one that the
// instruction calls, if any, and those that it passes as arguments.
func (w *walker) runClosures(instr ssa.CallInstruction, called *ssa.MakeClosure, p *path, out *callEffect) bool {
	call := instr.Common()
	if _, later := instr.(*ssa.Defer); later && called != nil {
		p.slots[slot{kind: deferred, value: called}] = p.add(object{})
	} else if called != nil && !w.runClosure(called, call, p, out) {
		return false
	}
	for _, arg := range call.Args {
		closure := p.at(p.slots[slot{value: arg}]).closure
		if closure == nil {
			continue
		}
		// The Go of a WaitGroup or an errgroup is sure to run it. Another callee
		// may not, so try the closure on a copy: that only checks its states now.
		target, result := p, out
		if callee := calleeObject(call); callee == nil || callee.Name() != "Go" {
			target, result = p.clone(), newCallEffect()
		}
		if !w.runClosure(closure, nil, target, result) {
			return false
		}
	}
	return true
}

// runClosure applies the summary of a closure to the states that it captures. If
// call names the closure, a use is placed at that call, so that two calls can be
// told apart. Otherwise it is placed at the move inside the closure.
func (w *walker) runClosure(closure *ssa.MakeClosure, call *ssa.CallCommon, p *path, out *callEffect) bool {
	fn := closure.Fn.(*ssa.Function)
	if fn.Parent() == nil {
		return true
	}
	var at use
	if call != nil && w.calleeIdent(call) != nil {
		at = use{w.callPos(call), "used by " + w.calleeName(call)}
	}
	s := w.summarize(fn)
	for i, binding := range closure.Bindings {
		if !w.applyInner(p, s, len(fn.Params)+i, binding, at, out) {
			return false
		}
	}
	return true
}

// runDefers runs the closures that the path has deferred. Any other deferred call
// only makes it forget what that call may change.
func (w *walker) runDefers(p *path) bool {
	writes := false
	for instr := range goapi.Instructions(w.fn) {
		switch instr := instr.(type) {
		case *ssa.MakeClosure:
			if p.slots[slot{kind: deferred, value: instr}] != 0 && !w.runClosure(instr, nil, p, newCallEffect()) {
				return false
			}
		case *ssa.Defer:
			writes = writes || !w.isReadOnly(instr, instr.Call.StaticCallee())
		}
	}
	if writes {
		w.forgetShared(p)
	}
	return true
}
