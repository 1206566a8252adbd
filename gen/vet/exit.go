package vet

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// exits gathers what the paths of a function have done by the time they return.
type exits struct {
	inputs          map[ssa.Value]*fate
	partial         bool // some path was not followed to its end
	succeeds        bool // some path returns no error
	forged, genuine bool // some path returns a zero state and no error result; some does not
}

// A fate is what becomes of a state that the caller provides.
type fate struct {
	first    use  // the first place that spends it
	released bool // some path gives it to code out of sight
	returned bool // some path returns it
	// Some path that returns no error, or some that fails, leaves it unspent.
	survivesSuccess, survivesFailure bool
	drops                            []drop
}

type drop struct {
	state object
	exit  token.Pos
}

func (e *exits) fateOf(v ssa.Value) *fate {
	if e.inputs == nil {
		e.inputs = map[ssa.Value]*fate{}
	}
	if e.inputs[v] == nil {
		e.inputs[v] = &fate{}
	}
	return e.inputs[v]
}

func (e *exits) noteSpent(p *path, r ref, u use) {
	for s, held := range p.slots {
		if s.kind == input && held == r && e.fateOf(s.value).first == (use{}) {
			e.fateOf(s.value).first = u
		}
	}
}

// exit judges a path that returns.
func (w *walker) exit(instr *ssa.Return, p *path) {
	pos := instr.Pos()
	if !pos.IsValid() && w.fn.Syntax() != nil {
		pos = w.fn.Syntax().End() - 1
	}
	v := readResults(instr, p)
	if w.exits.succeeds = w.exits.succeeds || v.succeeds; v.forged != nil && len(instr.Results) == 1 {
		w.exits.forged = true
	} else {
		w.exits.genuine = true
	}
	w.checkRound(instr, p, v.succeeds)

	// A handler's flag goes to Match's caller, which does not have the state.
	optional := isOptional(w.fn.Signature.Results()) && w.handlers[w.fn] == notHandler
	var dropped *object
	if v.succeeds && !p.doubtful && (v.hasError || !optional) {
		if i := slices.IndexFunc(p.objects, func(o object) bool { return o.isDropped() && w.mustMove(o.typ) && !(optional && o.input) }); i >= 0 {
			dropped = &p.objects[i]
		}
	}
	switch judged := v.succeeds && !optional; {
	case judged && v.stale != nil:
		w.reportReused(v.stale, use{pos, "returned"})
		dropped = nil
	case judged && v.hasError && v.forged != nil && (v.literal || !p.doubtful):
		w.reportForged(v.forged, pos, dropped)
		dropped = nil
	case dropped != nil && !dropped.input:
		w.reportDropped(dropped, pos)
	}
	for s, r := range p.slots {
		if s.kind == input {
			f := w.exits.fateOf(s.value)
			if f.add(p.at(r), v.succeeds); p.at(r) == dropped {
				f.drops = append(f.drops, drop{*dropped, pos})
			}
		}
	}
}

// A verdict is what the results of one return say.
type verdict struct {
	succeeds, hasError bool
	forged             types.Type
	literal            bool // the forged state is written in the return
	stale              *object
}

func readResults(instr *ssa.Return, p *path) verdict {
	refs := make([]ref, len(instr.Results))
	for i, result := range instr.Results {
		refs[i] = p.of(result)
	}
	v := verdict{succeeds: !p.troubled}
	for i, result := range instr.Results {
		switch o := p.at(refs[i]); {
		case isError(result.Type()):
			// A variable that is nil only if a loop never ran is meant as an error.
			v.succeeds, v.hasError = o.isNil && !(v.literal && o.merged) || o.untested != nil, true
		case o.forged:
			v.literal = isLiteral(result)
			v.forged = o.typ
		case o.spent != use{} && o.spentIf == 0:
			v.stale = o
		default:
			o.returned = true
		}
	}
	return v
}

// isLiteral reports whether a result is a constant. In a function that defers,
// a return first stores its results, and then loads them.
func isLiteral(result ssa.Value) bool {
	if load, ok := result.(*ssa.UnOp); ok {
		for _, instr := range load.Block().Instrs {
			if store, ok := instr.(*ssa.Store); ok && store.Addr == load.X {
				result = store.Val
			}
		}
	}
	_, ok := result.(*ssa.Const)
	return ok
}

// add records how one path leaves the state.
func (f *fate) add(state *object, succeeds bool) {
	if state.spent != (use{}) {
		f.survivesFailure = f.survivesFailure || state.spentIf != 0
		return
	}
	f.released, f.returned = f.released || !state.owed, f.returned || state.returned
	f.survivesSuccess = f.survivesSuccess || succeeds && !state.returned
	f.survivesFailure = f.survivesFailure || !succeeds
}

// checkRound reports the body of a loop that is a closure, if it spends a state
// from outside and leaves it there for the next round.
func (w *walker) checkRound(instr *ssa.Return, p *path, succeeds bool) {
	again := w.handlers[w.fn] == runsAgain && succeeds
	if w.fn.Synthetic == "range-over-func yield" {
		goesOn := p.at(p.of(instr.Results[0])).constant
		again = goesOn != nil && constant.BoolVal(goesOn)
	}
	for _, v := range w.fn.FreeVars {
		r := p.slots[slot{kind: input, value: v}]
		if state := p.at(r); again && state.spent != (use{}) && p.slots[slotAt(v)] == r && w.variableAt(v).writers == nil {
			w.reportReused(state, state.spent)
		}
	}
}

// conclude returns the summary. Only now is it known whether the function takes
// charge of a parameter, so that a path which leaves it alone has dropped it.
func (w *walker) conclude() *summary {
	s := &summary{Forges: w.exits.forged && !w.exits.genuine}
	for _, v := range w.fn.Params {
		var e effect
		if carries(v.Type()) {
			f := w.exits.fateOf(v)
			if e = w.effectOf(f); f.first != (use{}) || w.handlers[w.fn] != notHandler {
				for _, d := range f.drops {
					w.reportDropped(&d.state, d.exit)
				}
			}
		}
		s.Params = append(s.Params, e)
	}
	for _, v := range w.fn.FreeVars {
		s.free = append(s.free, w.effectOf(w.exits.fateOf(v)))
	}
	if w.exits.partial {
		return &summary{}
	}
	return s
}

func (w *walker) effectOf(f *fate) effect {
	e := effect{first: f.first, MayFailFirst: f.survivesFailure, Succeeds: w.exits.succeeds}
	switch spent := f.first != (use{}); {
	case spent && !f.survivesSuccess:
		e.Kind = spends
	case spent || f.released:
	case f.returned:
		if !f.survivesSuccess && !isOptional(w.fn.Signature.Results()) {
			e.Kind = passes
		}
	case f.survivesSuccess || f.survivesFailure:
		e.Kind = borrows
	}
	return e
}
