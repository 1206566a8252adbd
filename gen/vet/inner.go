package vet

import (
	"cmp"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// An innerState is a state that a function reaches through one of its inputs: in
// a field of an argument, behind a pointer, or in a captured variable.
type innerState struct {
	slot slot
	path string // from the input to the state, in the form of slot.field
	typ  types.Type
}

// An innerEffect says that a function spends an inner state.
type innerEffect struct {
	Input  int    // an index into its parameters, followed by its captured variables
	Path   string // as in innerState
	Effect effect
	// Stays says that the function leaves the spent state in its place.
	Stays bool
}

// maxInnerDepth bounds the fields and pointers on the way to an inner state.
const maxInnerDepth = 4

// innerStates yields the states within v, or within what v points to.
func (c *checker) innerStates(v ssa.Value) iter.Seq[innerState] {
	return func(yield func(innerState) bool) {
		base, t := c.slotAt(v), pointee(v)
		if isPlainStruct(v.Type()) {
			base, t = slot{value: v}, v.Type()
		}
		var visit func(path string, t types.Type, depth int) bool
		visit = func(path string, t types.Type, depth int) bool {
			s := base
			s.field += path
			switch {
			case t == nil || depth > maxInnerDepth:
			case holdsState(t):
				return yield(innerState{s, path, t})
			case isPlainStruct(t):
				fields := t.Underlying().(*types.Struct)
				for i := range fields.NumFields() {
					if !visit(path+fieldKey(i), fields.Field(i).Type(), depth+1) {
						return false
					}
				}
			case elem(t) != nil && s.kind == memory && c.neverChanges(s):
				return visit(path+derefKey, elem(t), depth+1)
			}
			return true
		}
		visit("", t, 0)
	}
}

func (c *checker) hasInnerState(v ssa.Value) bool {
	for range c.innerStates(v) {
		return true
	}
	return false
}

// inputsOf returns the values that innerEffect.Input counts.
func inputsOf(fn *ssa.Function) (inputs []ssa.Value) {
	for _, v := range fn.Params {
		inputs = append(inputs, v)
	}
	for _, v := range fn.FreeVars {
		inputs = append(inputs, v)
	}
	return inputs
}

// applyInner spends the states within v that the summary says its input spends.
// If at is not the zero use, it stands for the moves inside the callee. It reports
// whether the path goes on.
func (w *walker) applyInner(p *path, s *summary, input int, v ssa.Value, at use, out *callEffect) bool {
	if s.Inner == nil {
		return true
	}
	for state := range w.innerStates(v) {
		i := slices.IndexFunc(s.Inner, func(e innerEffect) bool { return e.Input == input && e.Path == state.path })
		if i < 0 {
			continue
		}
		e, r := s.Inner[i], p.in(state.slot, state.typ, v.Pos())
		if !w.apply(p, r, e.Effect, cmp.Or(at, e.Effect.first), out) {
			return false
		}
		// The callee cannot replace a state in a struct that it was given a copy of.
		// A goroutine replaces one only at some later time: until the caller waits
		// for it, the spent one may still be there.
		if e.Stays || state.slot.kind == register || out.concurrent {
			out.stays[state.slot] = r
		} else {
			delete(p.slots, state.slot)
		}
	}
	return true
}
