package vet

import (
	"go/constant"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A handlerKind says how a function is used by Match, Loop or Each, if it is.
type handlerKind int

const (
	notHandler handlerKind = iota
	runsOnce               // Match or Loop returns what it returns
	runsAgain              // it returns a state to Loop or Each, which may call it again
)

// findHandlers marks the functions that fn passes to Match, Loop and Each. Unlike a
// helper, such a function has no caller that could go on with its state.
func (c *checker) findHandlers(fn *ssa.Function) {
	for instr := range goapi.Instructions(fn) {
		call, ok := instr.(*ssa.Call)
		if !ok || !c.isMove(call.Call.StaticCallee()) {
			continue
		}
		params := calleeObject(&call.Call).Signature().Params()
		args := call.Call.Args[len(call.Call.Args)-params.Len():] // without a receiver
		for i, arg := range args {
			if closure, ok := arg.(*ssa.MakeClosure); ok {
				arg = closure.Fn
			}
			handler, ok := arg.(*ssa.Function)
			declared, _ := params.At(i).Type().(*types.Signature)
			if ok && declared != nil && anyVar(declared.Params(), holdsState) {
				c.markHandler(handler, declared, &call.Call)
			}
		}
	}
}

// markHandler records that call passes handler for a parameter of the declared
// type. A handler from another package has been analysed already, as a helper, so
// a state that it drops is reported here, at the call.
func (c *checker) markHandler(handler *ssa.Function, declared *types.Signature, call *ssa.CallCommon) {
	if object := goapi.Object(handler); object != nil && object.Pkg() != c.Pkg {
		var s summary
		message := declared.Params().At(declared.Params().Len() - 1).Type()
		if c.ImportObjectFact(object, &s) && len(s.Params) > 0 && c.canMove(message) && !anyVar(handler.Signature.Results(), holdsState) {
			if e := s.Params[len(s.Params)-1]; e.Kind == borrows && e.Succeeds {
				c.report(c.callPos(call), "dropped", describe(message)+" is dropped by the handler "+object.Name())
			}
		}
		return
	} else if object != nil {
		handler = handler.Prog.FuncValue(object) // not the wrapper of a method value
	}
	c.handlers[handler] = runsOnce
	if goapi.State(declared.Results().At(0).Type()) != nil {
		c.handlers[handler] = runsAgain
	}
}

// isRangeBody reports whether fn is the body of a range over a function, which
// the SSA form turns into a closure that returns whether the loop goes on.
func isRangeBody(fn *ssa.Function) bool { return fn.Synthetic == "range-over-func yield" }

// runsAgainAfter reports whether the function is the body of a loop, and that loop
// goes on after this return.
func (w *walker) runsAgainAfter(instr *ssa.Return, p *path, succeeds bool) bool {
	if isRangeBody(w.fn) {
		goesOn := p.at(p.of(instr.Results[0])).constant
		return goesOn != nil && constant.BoolVal(goesOn)
	}
	return w.handlers[w.fn] == runsAgain && succeeds
}

// checkLoopBody reports the captured states that the path has spent and left in
// place, where the next run of the closure will find them.
func (w *walker) checkLoopBody(p *path) {
	for _, v := range w.fn.FreeVars {
		for inner := range w.innerStates(v) {
			r := p.slots[slot{kind: input, value: v, field: inner.path}]
			if state := p.at(r); state.spent != (use{}) && !state.maybeUnspent && p.slots[inner.slot] == r && !w.isShared(inner.slot) {
				w.reportReused(state, state.spent)
			}
		}
	}
}
