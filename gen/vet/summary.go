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
	first    use
}

type effectKind int

const (
	unknown effectKind = iota
	borrows            // the state is still the caller's to spend
	passes             // it is the function's one state result
	spends
)

// AFact implements analysis.Fact.
func (*summary) AFact() {}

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

// summarize walks a function of this package, the first time it is asked for.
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

func handlesStates(fn *ssa.Function) bool {
	if slices.ContainsFunc(fn.Params, func(p *ssa.Parameter) bool { return carries(p.Type()) }) || anyVar(fn.Signature.Results(), carries) {
		return true
	}
	for instr := range goapi.Instructions(fn) {
		if v, ok := instr.(ssa.Value); ok && carries(v.Type()) {
			return true
		}
		if call, ok := instr.(ssa.CallInstruction); ok && anyVar(call.Common().Signature().Results(), carries) {
			return true
		}
		if _, ok := instr.(*ssa.MakeClosure); ok && slices.ContainsFunc(instr.Operands(nil), func(v *ssa.Value) bool {
			return pointee(*v) != nil && carries(pointee(*v))
		}) {
			return true
		}
	}
	return false
}

// summaryOf returns the summary of fn, which is nil for a dynamic call.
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
		return presume(call)
	case object != nil && object.Pkg() != c.Pkg:
		s = &summary{}
		c.ImportObjectFact(object, s)
		return s
	}
	return c.summarize(fn)
}

// presume stands in for the summary of a recursive or dynamic call: one that
// turns a state into a state and an error has moved.
func presume(call *ssa.CallCommon) *summary {
	s := &summary{Params: make([]effect, len(call.Args))}
	results := call.Signature().Results()
	for i := range s.Params {
		if anyVar(results, carries) && anyVar(results, isError) && !isOptional(results) {
			s.Params[i] = effect{Kind: spends, MayFailFirst: true, Succeeds: true}
		}
	}
	return s
}

// A handlerKind says how a function is used by Match or Loop, if it is.
type handlerKind int

const (
	notHandler handlerKind = iota
	runsOnce
	runsAgain // it returns to its Loop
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

func (c *checker) markHandler(handler *ssa.Function, declared *types.Signature, call *ssa.CallCommon) {
	if object := goapi.Object(handler); object != nil && object.Pkg() != c.Pkg {
		var s summary
		message := declared.Params().At(0).Type()
		if c.ImportObjectFact(object, &s) && len(s.Params) > 0 && c.mustMove(message) && !anyVar(handler.Signature.Results(), carries) {
			if e := s.Params[len(s.Params)-1]; e.Kind == borrows && e.Succeeds {
				c.report(c.callPos(call), "dropped", describe(message)+" is dropped by the handler "+object.Name())
			}
		}
		return
	} else if object != nil {
		handler = handler.Prog.FuncValue(object) // not the wrapper of a method value
	}
	if c.handlers[handler] = runsOnce; goapi.State(declared.Results().At(0).Type()) != nil {
		c.handlers[handler] = runsAgain
	}
}
