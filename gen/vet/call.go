package vet

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

func calleeObject(call *ssa.CallCommon) *types.Func {
	if call.IsInvoke() {
		return call.Method
	}
	return goapi.Object(call.StaticCallee())
}

func (c *checker) isMove(fn *ssa.Function) bool {
	object := goapi.Object(fn)
	return object != nil && goapi.IsMove(c.Fset, object)
}

func isNamed(fn *types.Func, pkg string, names ...string) bool {
	return fn != nil && fn.Pkg() != nil && fn.Pkg().Path() == pkg && slices.Contains(names, fn.Name())
}

// neverReturns reports whether a call through an interface, such as testing.TB,
// has the name of a method that never returns. The ctrlflow pass knows only the
// static calls that do not.
func neverReturns(call *ssa.CallCommon) bool {
	return call.IsInvoke() && slices.ContainsFunc([]string{"Fatal", "FailNow", "Skip", "Panic"}, func(prefix string) bool {
		return strings.HasPrefix(call.Method.Name(), prefix) && call.Signature().Results().Len() == 0
	})
}

// A callEffect collects what one call has done with all the states that it was
// given. It decides what is known about the call's results.
type callEffect struct {
	generated         bool  // the callee is a generated move
	moved             bool  // it spent a state, so it is a move or makes some
	succeeds          bool  // it spent a state, and can return a nil error
	passed            ref   // it returns this state unchanged
	escaped           bool  // what it did with some state is not known
	spentUnlessFailed []ref // it may not have spent these, if it returns an error
}

// call runs a call, go or defer instruction, and reports whether the path goes on.
func (w *walker) call(instr ssa.CallInstruction, p *path) bool {
	call := instr.Common()
	callee := calleeObject(call)
	value := instr.Value()
	if value != nil && neverReturns(call) {
		return false
	}
	if value != nil && goapi.CallKindOf(callee) == goapi.StepCall && holdsState(value.Type()) {
		if holdsState(call.Args[0].Type()) {
			p.set(value, p.of(call.Args[0]))
		}
		return true
	}
	fn, closure := call.StaticCallee(), p.at(p.slots[slot{value: call.Value}]).closure
	if closure != nil {
		fn = closure.Fn.(*ssa.Function)
	}
	u := use{w.callPos(call), "passed to " + w.calleeName(call)}
	s, args := w.summaryOf(fn, call), call.Args
	isMove := w.isMove(fn)
	if bound := p.at(p.slots[slot{value: call.Value}]); bound.typ != nil && !call.IsInvoke() {
		isMove, args = true, append([]ssa.Value{call.Value}, args...)
	}
	if isMove {
		s, u.how = &summary{Params: []effect{{Kind: spends, Succeeds: true}}}, "used by "+w.calleeName(call)
		if zero, ok := args[0].(*ssa.Const); ok {
			w.report(u.pos, "forged", "forged "+describe(zero.Type())+" is "+u.how+": only a move gives a valid one")
		}
	}

	out := callEffect{generated: isMove}
	for i, arg := range args {
		if holdsState(arg.Type()) || isMove && i == 0 {
			if !w.apply(p, p.of(arg), s.param(i), u, &out) {
				return false
			}
		} else if r := p.slots[slot{value: arg}]; r != 0 {
			p.escape(r)
		}
		p.sawError = p.sawError || isError(arg.Type()) && !p.at(p.of(arg)).isNil
	}
	if !w.runClosures(instr, closure, p, &out) {
		return false
	}
	p.sawError = p.sawError || isNamed(callee, "testing", "Error", "Errorf", "Fail")
	_, builtin := call.Value.(*ssa.Builtin)
	if !builtin && !(isMove && call.Signature().Recv() != nil) && !(goapi.Prints(callee) && callee.Name() != "Run") {
		w.forgetShared(p)
	}
	w.results(instr, p, s, out)
	return true
}

// apply does to the state r what the callee's effect e says, and reports whether
// the path goes on.
func (w *walker) apply(p *path, r ref, e effect, u use, out *callEffect) bool {
	switch e.Kind {
	case borrows:
	case passes:
		out.passed = r
	case spends:
		out.moved, out.succeeds = true, e.Succeeds
		if e.MayFailFirst {
			out.spentUnlessFailed = append(out.spentUnlessFailed, r)
		}
		return w.spend(p, r, u)
	default:
		out.escaped = true
		p.escape(r)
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
			target, result = p.clone(), &callEffect{}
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
	s := w.summarize(fn)
	for i, binding := range closure.Bindings {
		e, captures := s.captured(i)
		if !captures {
			continue
		}
		if w.setsFlag(closure) {
			e.Kind = unknown
		}
		u := e.first
		if call != nil && w.calleeIdent(call) != nil {
			u = use{w.callPos(call), "used by " + w.calleeName(call)}
		}
		if !w.apply(p, p.in(slotAt(binding), pointee(binding), binding.Pos()), e, u, out) {
			return false
		}
	}
	return true
}

// setsFlag reports whether a closure assigns to a captured bool. Other code can
// then tell whether it has run, and avoid a second use.
func (w *walker) setsFlag(closure *ssa.MakeClosure) bool {
	return slices.ContainsFunc(closure.Bindings, func(v ssa.Value) bool {
		return isBool(pointee(v)) && slices.Contains(w.variableAt(v).writers, closure.Fn.(*ssa.Function))
	})
}

// runDefers runs the closures that the path has deferred.
func (w *walker) runDefers(p *path) bool {
	for instr := range goapi.Instructions(w.fn) {
		closure, ok := instr.(*ssa.MakeClosure)
		if ok && p.slots[slot{kind: deferred, value: closure}] != 0 {
			if !w.runClosure(closure, nil, p, &callEffect{}) {
				return false
			}
			w.forgetShared(p)
		}
	}
	return true
}

// results makes the objects that a call returns.
func (w *walker) results(instr ssa.CallInstruction, p *path, s *summary, out callEffect) {
	call, value := instr.Common(), instr.Value()
	results := call.Signature().Results()
	last := results.Len() - 1
	bind := func(i int, r ref) {
		if value != nil && last == 0 {
			p.set(value, r)
		} else if value != nil {
			p.slots[slot{kind: component, value: value, index: i}] = r
		}
	}
	var err ref
	if last >= 0 && isError(results.At(last).Type()) {
		o := object{notNil: returnsNonNilError(instr, p), fromOtherCall: !out.moved}
		users := usersOfResult(value, last)
		if out.moved && len(users) == 0 {
			w.reportIgnored(call)
		} else if out.succeeds {
			_, stored := users[0].(*ssa.Store)
			o.untested, o.unread = call, stored && len(users) == 1
		}
		err = p.add(o)
		bind(last, err)
		for _, r := range out.spentUnlessFailed {
			p.at(r).spentIf = err
		}
	} else {
		for _, r := range out.spentUnlessFailed {
			p.at(r).spent, p.at(r).mustSpend = use{}, false
		}
	}
	mustSpend := out.moved && !out.escaped && value != nil && (out.generated || !isOptional(results))
	for i := range results.Len() {
		if t := results.At(i).Type(); holdsState(t) && out.passed != 0 {
			bind(i, out.passed)
		} else if holdsState(t) {
			bind(i, p.add(object{
				typ: t, obtainedAt: w.callPos(call), forged: s.Forges, mustSpend: mustSpend, validIf: err,
				discarded: len(usersOfResult(value, i)) == 0,
			}))
		}
	}
}

// isOptional reports whether the results can tell the caller that a state among
// them, or among the arguments, is not to be used. They can if they include a
// bool, or several states.
func isOptional(results *types.Tuple) bool {
	states := 0
	for v := range results.Variables() {
		if pointer, ok := v.Type().(*types.Pointer); holdsState(v.Type()) || ok && holdsState(pointer.Elem()) {
			states++
		}
	}
	return states > 1 || anyVar(results, isBool)
}

// returnsNonNilError reports whether a call is sure to return an error: it makes
// one, wraps one, or asks a context why it has ended a select.
func returnsNonNilError(instr ssa.CallInstruction, p *path) bool {
	call := instr.Common()
	callee := calleeObject(call)
	return isNamed(callee, "context", "Err", "Cause") && instr.Block().Comment == "select.body" ||
		isNamed(callee, "errors", "New") || isNamed(callee, "fmt", "Errorf") ||
		slices.ContainsFunc(call.Args, func(arg ssa.Value) bool { return isError(arg.Type()) && p.at(p.of(arg)).notNil })
}

// usersOfResult returns the instructions that use one result of a call. There are
// none if call is nil, as it is for go and defer.
func usersOfResult(call *ssa.Call, index int) (users []ssa.Instruction) {
	if call == nil {
		return nil
	}
	if call.Call.Signature().Results().Len() == 1 {
		return *call.Referrers()
	}
	for _, user := range *call.Referrers() {
		if extract, ok := user.(*ssa.Extract); ok && extract.Index == index {
			users = append(users, *extract.Referrers()...)
		}
	}
	return users
}
