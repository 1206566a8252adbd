package vet

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// This file checks the return at the end of a path, which is one way through a
// function's control flow. A state is spent once a move has used it. A return must
// not drop an unspent state, nor hand back one that is spent or forged, which means
// a zero value that no move gave.

// returns gathers what all the paths of a function have done by the time they
// return. The function's summary is made from it.
type returns struct {
	inputs   map[slot]*inputUsage // for each state that the caller provides
	partial  bool                 // some path was not followed to its end
	succeeds bool                 // some path returns no error
	forged   bool                 // some path's only result is a zero state
	genuine  bool                 // some path returns anything else
}

// An inputUsage is what the paths of a function do with one state that its caller
// provides.
type inputUsage struct {
	first    use  // the first place that spends it
	escapes  bool // some path gives it to code that is not followed
	returned bool // some path returns it
	guarded  bool // some path spends it only after testing a flag
	replaced bool // it is in memory, and some path may leave another there
	// Some path that returns no error, or some that fails, leaves it unspent.
	survivesSuccess, survivesFailure bool
	// drops has the returns to report, if the function proves to own the state.
	drops []drop
}

// A drop is a return that leaves a state unspent.
type drop struct {
	state     object
	returnPos token.Pos
}

// recordSpend notes u as the first use of r, if r is a state that the caller provides
// and it has had no use before.
func (all *returns) recordSpend(p *path, r ref, u use) {
	for s, held := range p.slots {
		if s.kind == input && held == r && all.inputs[s].first == (use{}) {
			all.inputs[s].first = u
		}
	}
}

// checkReturn reports the faults of a path that returns, and adds what it did with
// the caller's states to w.returns.
func (w *walker) checkReturn(instr *ssa.Return, p *path) {
	pos := instr.Pos()
	if !pos.IsValid() && w.fn.Syntax() != nil {
		pos = w.fn.Syntax().End() - 1
	}
	results := readResults(instr, p)
	w.returns.succeeds = w.returns.succeeds || results.succeeds
	if results.forged != nil && len(instr.Results) == 1 {
		w.returns.forged = true
	} else {
		w.returns.genuine = true
	}
	runsAgain := w.runsAgainAfter(instr, p, results.succeeds)
	if runsAgain {
		w.checkLoopBody(p)
	}
	// A body that leaves its loop may be returning an error from the function around it.
	if results.succeeds && !p.mayHaveFailed && (runsAgain || !isRangeBody(w.fn)) {
		w.reportIgnoredErrors(p)
	}

	// A flag among the results may tell the caller that the state is still unspent. But
	// a handler's flag goes to Match's caller, which does not have the state.
	optional := isOptional(w.fn.Signature.Results()) && w.handlers[w.fn] == notHandler
	var dropped *object
	if results.succeeds && !p.mayHaveFailed && (results.hasError || !optional) {
		if i := slices.IndexFunc(p.objects, func(o object) bool { return o.isDropped() && w.canMove(o.typ) && !(optional && o.input) }); i >= 0 {
			dropped = &p.objects[i]
		}
	}
	// A flag may tell the caller not to use the state. That does not cover an end,
	// or the next state of a Loop, since generated code uses those regardless.
	checked := func(t types.Type) bool {
		return results.succeeds && !optional && (!p.signalled || runsAgain || !w.canMove(t))
	}
	switch {
	case results.stale != nil && checked(results.stale.typ):
		w.reportReused(results.stale, use{pos, "returned"})
		dropped = nil
	case results.hasError && results.forged != nil && checked(results.forged) && (results.forgedInReturn || !p.mayHaveFailed):
		w.reportForged(results.forged, pos, results.mayBeNil, dropped)
		dropped = nil
	case dropped != nil && !dropped.input:
		w.reportDropped(dropped, pos)
	}
	for s, r := range p.slots {
		if s.kind == input {
			usage := w.returns.inputs[s]
			usage.replaced = usage.replaced || p.slots[slot{kind: memory, value: s.value, field: s.field}] != r
			usage.add(p.at(r), results.succeeds)
			if p.at(r) == dropped {
				usage.drops = append(usage.drops, drop{*dropped, pos})
			}
		}
	}
}

// A returnInfo is what the results of one return say, on one path.
type returnInfo struct {
	succeeds       bool            // the caller is told of no failure
	hasError       bool            // the function has an error result
	mayBeNil       *ssa.CallCommon // it returns the untested error of this call, which is no move
	forged         types.Type      // of a zero state among the results
	forgedInReturn bool            // that state is written in the return statement itself
	stale          *object         // a spent state among the results
}

// readResults classifies the results of a return, and marks the states among them
// as returned.
func readResults(instr *ssa.Return, p *path) returnInfo {
	refs := make([]ref, len(instr.Results))
	for i, result := range instr.Results {
		refs[i] = p.of(result)
	}
	results := returnInfo{succeeds: !p.sawError}
	for i, result := range instr.Results {
		switch o := p.at(refs[i]); {
		case isError(result.Type()):
			// A variable that is nil only if a loop never ran is meant as an error.
			results.succeeds, results.hasError = o.isNil && !(results.forgedInReturn && o.merged) || o.untested != nil || o.mayBeNil != nil, true
			results.mayBeNil = o.mayBeNil
		case o.forged:
			results.forgedInReturn = isLiteral(result)
			results.forged = o.typ
		case o.spent != use{} && o.spentIf == 0 && !o.maybeUnspent:
			results.stale = o
		default:
			o.returned = true
		}
	}
	return results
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
func (usage *inputUsage) add(state *object, succeeds bool) {
	if state.spent != (use{}) {
		usage.guarded = usage.guarded || state.guarded
		usage.survivesFailure = usage.survivesFailure || state.spentIf != 0
		return
	}
	usage.escapes, usage.returned = usage.escapes || !state.mustSpend, usage.returned || state.returned
	usage.survivesSuccess = usage.survivesSuccess || succeeds && !state.returned
	usage.survivesFailure = usage.survivesFailure || !succeeds
}
