package vet

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A summary says what a function does with the states that it is given. As a
// fact it reaches the packages that import the function.
type summary struct {
	Params   []effect      // a receiver comes first
	Inner    []innerEffect // on the states inside parameters and captured variables
	Forges   bool          // its one result is always a zero state
	ReadOnly bool          // see isReadOnly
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
	for _, e := range s.Inner {
		words = append(words, fmt.Sprint("spends within ", e.Input))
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

// summarize returns the summary of a function of this package. The first time, it
// walks the function, which also reports its faults.
func (c *checker) summarize(fn *ssa.Function) *summary {
	s, started := c.summaries[fn]
	if !started && fn.Blocks != nil && c.handlesStates(fn) {
		c.summaries[fn] = nil // marks fn as under way, for a recursive call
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
func (c *checker) handlesStates(fn *ssa.Function) bool {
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
		switch instr.(type) {
		case ssa.CallInstruction, *ssa.MakeClosure:
			if slices.ContainsFunc(instr.Operands(nil), func(v *ssa.Value) bool { return *v != nil && c.hasInnerState(*v) }) {
				return true
			}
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

// buildSummary returns the function's summary, once all its paths are done. It
// also reports dropped parameters. A function that never moves a parameter only
// borrows it, so a path that leaves it unspent is at fault only if another path
// spends it.
func (w *walker) buildSummary() *summary {
	s := &summary{Forges: w.returns.forged && !w.returns.genuine, ReadOnly: w.hasReadOnlyBody(w.fn)}
	for _, v := range w.fn.Params {
		var e effect
		if holdsState(v.Type()) {
			usage := w.returns.inputs[slot{kind: input, value: v}]
			e = w.effectOf(usage)
			if usage.first != (use{}) || w.handlers[w.fn] != notHandler {
				for _, d := range usage.drops {
					w.reportDropped(&d.state, d.returnPos)
				}
			}
		}
		s.Params = append(s.Params, e)
	}
	for i, v := range inputsOf(w.fn) {
		for inner := range w.innerStates(v) {
			usage := w.returns.inputs[slot{kind: input, value: v, field: inner.path}]
			// A flag beside the state may be there to make a second call harmless.
			if e := w.effectOf(usage); e.Kind == spends && !usage.guarded {
				s.Inner = append(s.Inner, innerEffect{i, inner.path, e, !usage.replaced})
			}
		}
	}
	if w.returns.partial {
		return &summary{}
	}
	return s
}

// effectOf returns the effect that all the paths agree on, which may be unknown.
func (w *walker) effectOf(usage *inputUsage) effect {
	e := effect{first: usage.first, MayFailFirst: usage.survivesFailure, Succeeds: w.returns.succeeds}
	switch spent := usage.first != (use{}); {
	case spent && !usage.survivesSuccess:
		e.Kind = spends
	case spent || usage.escapes:
	case usage.returned:
		if !usage.survivesSuccess && !isOptional(w.fn.Signature.Results()) {
			e.Kind = passes
		}
	case usage.survivesSuccess || usage.survivesFailure:
		e.Kind = borrows
	}
	return e
}
