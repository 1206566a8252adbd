package vet

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A summary says what a function does with the states that it is given. As a
// fact it reaches the packages that import the function.
type summary struct {
	Params []effect // a receiver comes first
	Forges bool     // its one result is always a zero state
	free   []effect // of a closure
}

// An effect is what a function does with one state.
type effect struct {
	Kind effectKind
	// MayFailFirst says that it can return an error before it spends the state.
	MayFailFirst bool
	// Succeeds says that it can return no error.
	Succeeds bool
	first    use // where it spends the state; not exported in facts
}

type effectKind int

const (
	unknown effectKind = iota // the paths differ, or are not followed
	borrows                   // the state is still the caller's to spend
	passes                    // it is the function's one state result
	spends                    // every path that returns no error has spent it
)

// AFact implements analysis.Fact.
func (*summary) AFact() {}

// String lists the known effects, as tests and the -debug flag show a fact.
func (s *summary) String() string {
	var words []string
	for i, e := range s.Params {
		if e.Kind != unknown {
			words = append(words, fmt.Sprint([]string{borrows: "borrows ", passes: "passes ", spends: "spends "}[e.Kind], i))
		}
	}
	if s.Forges {
		words = append(words, "forges")
	}
	return strings.Join(words, ", ")
}

// informative reports whether s is worth exporting as a fact.
func (s *summary) informative() bool { return s.String() != "" }

func (s *summary) param(i int) effect {
	if i < len(s.Params) {
		return s.Params[i]
	}
	return effect{}
}

// captured returns the effect on a free variable, and whether that spends it.
func (s *summary) captured(i int) (effect, bool) {
	if i < len(s.free) {
		return s.free[i], s.free[i].Kind == spends
	}
	return effect{}, false
}

// summarize returns the summary of a function of this package. The first time, it
// walks the function, which also reports its faults.
func (c *checker) summarize(fn *ssa.Function) *summary {
	s, started := c.summaries[fn]
	if !started && fn.Blocks != nil && handlesStates(fn) {
		c.summaries[fn] = nil
		s = c.walk(fn)
		c.summaries[fn] = s
	}
	if s == nil {
		return &summary{}
	}
	return s
}

// handlesStates reports whether a state occurs in fn. Most functions have none,
// and need no walk.
func handlesStates(fn *ssa.Function) bool {
	if slices.ContainsFunc(fn.Params, func(p *ssa.Parameter) bool { return holdsState(p.Type()) }) || anyVar(fn.Signature.Results(), holdsState) {
		return true
	}
	for instr := range goapi.Instructions(fn) {
		if v, ok := instr.(ssa.Value); ok && holdsState(v.Type()) {
			return true
		}
		if call, ok := instr.(ssa.CallInstruction); ok && anyVar(call.Common().Signature().Results(), holdsState) {
			return true
		}
		if _, ok := instr.(*ssa.MakeClosure); ok && slices.ContainsFunc(instr.Operands(nil), func(v *ssa.Value) bool {
			return pointee(*v) != nil && holdsState(pointee(*v))
		}) {
			return true
		}
	}
	return false
}

// summaryOf returns the summary to apply at a call of fn. fn is nil if the callee
// is not known.
func (c *checker) summaryOf(fn *ssa.Function, call *ssa.CallCommon) *summary {
	if c.isMove(fn) {
		return &summary{}
	}
	if fn != nil && fn.Origin() != nil {
		fn = fn.Origin()
	}
	s, started := c.summaries[fn]
	switch object := goapi.Object(fn); {
	case fn == nil || started && s == nil || len(fn.FreeVars) > 0 && fn.Parent() == nil:
		return assumedSummary(call)
	case object != nil && object.Pkg() != c.Pkg:
		s = &summary{}
		c.ImportObjectFact(object, s)
		return s
	}
	return c.summarize(fn)
}

// assumedSummary returns the summary for a recursive or dynamic call, where the
// real one is not available. It assumes that a function which takes a state, and
// returns a state and an error, has made a move.
func assumedSummary(call *ssa.CallCommon) *summary {
	s := &summary{Params: make([]effect, len(call.Args))}
	results := call.Signature().Results()
	for i := range s.Params {
		if anyVar(results, holdsState) && anyVar(results, isError) && !isOptional(results) {
			s.Params[i] = effect{Kind: spends, MayFailFirst: true, Succeeds: true}
		}
	}
	return s
}

// A handlerKind says how a function is used by Match or Loop, if it is.
type handlerKind int

const (
	notHandler handlerKind = iota
	runsOnce               // Match or Loop returns what it returns
	runsAgain              // it returns a state to its Loop, which may call it again
)

// findHandlers marks the functions that fn passes to Match and Loop. Unlike a
// helper, such a function has no caller that could go on with its state.
func (c *checker) findHandlers(fn *ssa.Function) {
	for instr := range goapi.Instructions(fn) {
		call, ok := instr.(*ssa.Call)
		if !ok || !c.isMove(call.Call.StaticCallee()) || calleeObject(&call.Call).Signature().Recv() != nil {
			continue
		}
		for i, arg := range call.Call.Args {
			if closure, ok := arg.(*ssa.MakeClosure); ok {
				arg = closure.Fn
			}
			handler, ok := arg.(*ssa.Function)
			if !ok {
				continue
			}
			declared := calleeObject(&call.Call).Signature().Params().At(i).Type().(*types.Signature)
			c.markHandler(handler, declared, &call.Call)
		}
	}
}

// markHandler records that call passes handler for a parameter of the declared
// type. A handler from another package has been analysed already, as a helper, so
// a state that it drops is reported here, at the call.
func (c *checker) markHandler(handler *ssa.Function, declared *types.Signature, call *ssa.CallCommon) {
	if object := goapi.Object(handler); object != nil && object.Pkg() != c.Pkg {
		var s summary
		message := declared.Params().At(0).Type()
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
