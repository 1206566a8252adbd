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
	handedOn bool // some path returns it, or gives it to code out of sight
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
	results := w.fn.Signature.Results()
	succeeds, hasError := !p.troubled, false
	var forged types.Type
	for _, v := range instr.Results {
		switch o := p.at(p.of(v)); {
		case isError(v.Type()):
			succeeds, hasError = o.isNil || o.untested, true
		case o.forged:
			forged = o.typ
		default:
			o.returned = true
		}
	}
	if w.exits.succeeds = w.exits.succeeds || succeeds; forged != nil && results.Len() == 1 {
		w.exits.forged = true
	} else {
		w.exits.genuine = true
	}
	w.checkRound(instr, p, succeeds)

	// A handler's flag goes to Match's caller, which does not have the state.
	judged := succeeds && (!isOptional(results) || w.handlers[w.fn] != notHandler)
	for _, v := range instr.Results {
		if state := p.at(p.of(v)); judged && state.spent != (use{}) && state.spentIf == 0 {
			w.reportReused(state, use{pos, "returned"})
			return
		}
	}
	var dropped *object
	if i := slices.IndexFunc(p.objects, func(o object) bool { return o.isDropped() && w.mustMove(o.typ) }); i >= 0 && judged {
		dropped = &p.objects[i]
	}
	switch {
	case judged && hasError && forged != nil:
		w.reportForged(forged, pos, dropped)
		dropped = nil
	case dropped != nil && !dropped.input:
		w.reportDropped(dropped, pos)
	}
	for s, r := range p.slots {
		if state := p.at(r); s.kind == input && state.spent == (use{}) {
			f := w.exits.fateOf(s.value)
			f.handedOn = f.handedOn || state.returned || !state.owed
			f.survivesSuccess = f.survivesSuccess || succeeds && !state.returned
			f.survivesFailure = f.survivesFailure || !succeeds
			if state == dropped {
				f.drops = append(f.drops, drop{*state, pos})
			}
		} else if s.kind == input && state.spentIf != 0 {
			w.exits.fateOf(s.value).survivesFailure = true
		}
	}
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
	case !spent && !f.handedOn && (f.survivesSuccess || f.survivesFailure):
		e.Kind = borrows
	}
	return e
}
