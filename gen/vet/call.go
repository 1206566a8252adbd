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

// stops reports whether a call through an interface, such as testing.TB, is
// named as one that never returns. The ctrlflow pass knows the static calls.
func stops(call *ssa.CallCommon) bool {
	return call.IsInvoke() && slices.ContainsFunc([]string{"Fatal", "FailNow", "Skip", "Panic"}, func(prefix string) bool {
		return strings.HasPrefix(call.Method.Name(), prefix) && call.Signature().Results().Len() == 0
	})
}

// An outcome is what a call has done with the states that it was given.
type outcome struct {
	direct   bool  // it is generated code
	moved    bool  // it spent one, so it is a move or stands for some
	succeeds bool  // and may then return no error
	passed   ref   // it returns this one as it is
	unsure   bool  // one may live on in the caller
	unless   []ref // these were spent unless it failed
}

// call runs a call, go or defer instruction.
func (w *walker) call(instr ssa.CallInstruction, p *path) bool {
	call := instr.Common()
	callee := calleeObject(call)
	value := instr.Value()
	if value != nil && stops(call) {
		return false
	}
	if value != nil && isNamed(callee, goapi.SessionPath, "Continue", "Break") {
		if carries(call.Args[0].Type()) {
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

	out := outcome{direct: isMove}
	for i, arg := range args {
		if carries(arg.Type()) || isMove && i == 0 {
			if !w.apply(p, p.of(arg), s.param(i), u, &out) {
				return false
			}
		} else if r := p.slots[slot{value: arg}]; r != 0 {
			p.release(r)
		}
		p.troubled = p.troubled || isError(arg.Type()) && !p.at(p.of(arg)).isNil
	}
	if !w.runClosures(instr, closure, p, &out) {
		return false
	}
	p.troubled = p.troubled || isNamed(callee, "testing", "Error", "Errorf", "Fail")
	_, builtin := call.Value.(*ssa.Builtin)
	if !builtin && !(isMove && call.Signature().Recv() != nil) && !(goapi.Prints(callee) && callee.Name() != "Run") {
		w.forgetShared(p)
	}
	w.results(instr, p, s, out)
	return true
}

// apply does to a state what a callee does.
func (w *walker) apply(p *path, r ref, e effect, u use, out *outcome) bool {
	switch e.Kind {
	case borrows:
	case passes:
		out.passed = r
	case spends:
		if out.moved, out.succeeds = true, e.Succeeds; e.MayFailFirst {
			out.unless = append(out.unless, r)
		}
		return w.spend(p, r, u)
	default:
		out.unsure = true
		p.release(r)
	}
	return true
}

// runClosures applies the closure that a call runs, if any, and those that it is
// given, to the states that they capture.
func (w *walker) runClosures(instr ssa.CallInstruction, called *ssa.MakeClosure, p *path, out *outcome) bool {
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
		// The Go of a WaitGroup or an errgroup is sure to run it. Of any other we
		// know only that it must not find its state spent.
		target, result := p, out
		if callee := calleeObject(call); callee == nil || callee.Name() != "Go" {
			target, result = p.clone(), &outcome{}
		}
		if !w.runClosure(closure, nil, target, result) {
			return false
		}
	}
	return true
}

// runClosure puts a use at the call if that names the closure, so that two calls
// differ, and otherwise inside the closure.
func (w *walker) runClosure(closure *ssa.MakeClosure, call *ssa.CallCommon, p *path, out *outcome) bool {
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

// setsFlag reports whether a closure can tell others that it has run.
func (w *walker) setsFlag(closure *ssa.MakeClosure) bool {
	return slices.ContainsFunc(closure.Bindings, func(v ssa.Value) bool {
		return isBool(pointee(v)) && slices.Contains(w.variableAt(v).writers, closure.Fn.(*ssa.Function))
	})
}

func (w *walker) runDefers(p *path) bool {
	for instr := range goapi.Instructions(w.fn) {
		closure, ok := instr.(*ssa.MakeClosure)
		if ok && p.slots[slot{kind: deferred, value: closure}] != 0 {
			if !w.runClosure(closure, nil, p, &outcome{}) {
				return false
			}
			w.forgetShared(p)
		}
	}
	return true
}

// results makes the objects that a call returns.
func (w *walker) results(instr ssa.CallInstruction, p *path, s *summary, out outcome) {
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
		o := object{notNil: failsSurely(instr, p), foreign: !out.moved}
		users := usersOfResult(value, last)
		if out.moved && len(users) == 0 {
			w.reportIgnored(call)
		} else if out.succeeds {
			_, stored := users[0].(*ssa.Store)
			o.untested, o.unread = call, stored && len(users) == 1
		}
		err = p.add(o)
		bind(last, err)
		for _, r := range out.unless {
			p.at(r).spentIf = err
		}
	} else {
		for _, r := range out.unless {
			p.at(r).spent, p.at(r).owed = use{}, false
		}
	}
	owed := out.moved && !out.unsure && value != nil && (out.direct || !isOptional(results))
	for i := range results.Len() {
		if t := results.At(i).Type(); carries(t) && out.passed != 0 {
			bind(i, out.passed)
		} else if carries(t) {
			bind(i, p.add(object{
				typ: t, born: w.callPos(call), forged: s.Forges, owed: owed, validIf: err,
				discarded: len(usersOfResult(value, i)) == 0,
			}))
		}
	}
}

// isOptional reports whether the results can say that a state among them, or
// among the arguments, is not to be used: by a flag, or by holding several.
func isOptional(results *types.Tuple) bool {
	states := 0
	for v := range results.Variables() {
		if pointer, ok := v.Type().(*types.Pointer); carries(v.Type()) || ok && carries(pointer.Elem()) {
			states++
		}
	}
	return states > 1 || anyVar(results, isBool)
}

// failsSurely reports whether a call makes an error, wraps one, or asks a
// context why it has ended a select.
func failsSurely(instr ssa.CallInstruction, p *path) bool {
	call := instr.Common()
	callee := calleeObject(call)
	return isNamed(callee, "context", "Err", "Cause") && instr.Block().Comment == "select.body" ||
		isNamed(callee, "errors", "New") || isNamed(callee, "fmt", "Errorf") ||
		slices.ContainsFunc(call.Args, func(arg ssa.Value) bool { return isError(arg.Type()) && p.at(p.of(arg)).notNil })
}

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
