package vet

import (
	"go/types"
	"maps"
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
// given. It decides what is known after the call.
type callEffect struct {
	generated         bool         // the callee is a generated move
	concurrent        bool         // the callee runs beside the caller
	moved             bool         // it spent a state, so it is a move or makes some
	succeeds          bool         // it spent a state, and can return a nil error
	passed            ref          // it returns this state unchanged
	escaped           bool         // what it did with some state is not known
	spentUnlessFailed []ref        // it may not have spent these, if it returns an error
	stays             map[slot]ref // it left these spent states in memory
}

func newCallEffect() *callEffect { return &callEffect{stays: map[slot]ref{}} }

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
	called := *p.at(p.slots[slot{value: call.Value}])
	fn, args := call.StaticCallee(), call.Args
	if called.closure != nil {
		fn = called.closure.Fn.(*ssa.Function)
	}
	out := newCallEffect()
	out.generated, out.concurrent = w.isMove(fn), w.startsGoroutine(instr)
	if called.typ != nil && !call.IsInvoke() { // a method value, bound to its state
		out.generated, args = true, append([]ssa.Value{call.Value}, args...)
	}
	s, u := w.summaryOf(fn, call), use{w.callPos(call), "passed to " + w.calleeName(call)}
	if out.generated {
		s, u.how = w.summaryOfMove(instr, args[0]), "used by "+w.calleeName(call)
	}
	if !w.passArguments(instr, args, p, s, u, out) || !w.runClosures(instr, called.closure, p, out) {
		return false
	}
	p.sawError = p.sawError || isNamed(callee, "testing", "Error", "Errorf", "Fail")
	if !w.isReadOnly(instr, fn) {
		w.forgetShared(p)
	}
	maps.Copy(p.slots, out.stays)
	w.results(instr, p, s, *out)
	return true
}

// summaryOfMove returns the summary of a generated function that is called on a
// state. It reports the faults that the call shows by itself.
func (w *walker) summaryOfMove(instr ssa.CallInstruction, state ssa.Value) *summary {
	call := instr.Common()
	if zero, ok := state.(*ssa.Const); ok {
		w.report(w.callPos(call), "forged", "forged "+describe(zero.Type())+" is used by "+w.calleeName(call)+": only a move gives a valid one")
	}
	if callee := calleeObject(call); callee != nil && callee.Name() == goapi.UntilMethod {
		if instr.Value() == nil || len(*instr.Value().Referrers()) == 0 {
			w.report(w.callPos(call), "dropped", "the result of Until is dropped: only the state that it returns has the time limit")
		}
		return &summary{Params: []effect{{Kind: passes}}}
	}
	return &summary{Params: []effect{{Kind: spends, Succeeds: true}}}
}

// passArguments applies the callee's summary to the arguments, and reports whether
// the path goes on.
func (w *walker) passArguments(instr ssa.CallInstruction, args []ssa.Value, p *path, s *summary, u use, out *callEffect) bool {
	_, deferred := instr.(*ssa.Defer)
	for i, arg := range args {
		if holdsState(arg.Type()) || out.generated && i == 0 {
			r := p.of(arg)
			if state := p.at(r); state.spent == u && w.repeatsMove(instr, arg) {
				state.maybeUnspent = false
			}
			if !w.apply(p, r, s.param(i), u, out) {
				return false
			}
			continue
		}
		if r := p.slots[slot{value: arg}]; r != 0 {
			p.escape(r)
		}
		p.sawError = p.sawError || isError(arg.Type()) && !p.at(p.of(arg)).isNil
		// A deferred call finds whatever states are there at the return.
		if !deferred && !w.applyInner(p, s, i, arg, use{u.pos, "used by " + w.calleeName(instr.Common())}, out) {
			return false
		}
	}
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
		err = w.errorResult(instr, p, out)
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
