package goinfer

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// An atom is one thing that a value may be or contain. The fields of a struct
// share one set of atoms, and are told apart only by their types.
type atom struct {
	kind atomKind
	typ  types.Type

	state    *state
	contents *set // behind a reference, or in a box
	fn       *ssa.Function
	// A closure has the variables that it was made with in a frame.
	closure *ssa.MakeClosure
	frame   *frame
	value   constant.Value
}

type atomKind int

const (
	outside   atomKind = iota // anything from code that is not followed
	held                      // a state
	reference                 // a pointer, slice, map or channel
	box                       // an interface value, whose dynamic type is typ
	function
	literal // a constant
)

// A state is a state of the protocol as one place in the code obtains it.
type state struct {
	origin
	pos token.Pos
	// next has, by branch, what the moves on this state return.
	next map[int][]*state
	// seen says that it has reached the user's code, and not only as an interface.
	seen bool
	// escape, if not "", says how it gets to code that is not followed.
	escape    string
	escapePos token.Pos
	id        int
}

type origin struct {
	role  *role
	node  int
	frame *frame
	call  ssa.CallInstruction
}

// A set grows until the solver stops, and tells its watchers of each atom.
type set struct {
	atoms    []atom
	has      map[atom]bool
	watchers []*watcher
}

type watcher struct {
	of     *set
	told   int // how many atoms it has been told of
	queued bool
	tell   func(atom)
}

func (s *solver) add(to *set, a atom) {
	if to.has[a] {
		return
	}
	if to.has == nil {
		to.has = map[atom]bool{}
	}
	to.has[a], to.atoms = true, append(to.atoms, a)
	for _, w := range to.watchers {
		s.wake(w)
	}
}

// each has tell called with every atom that is in the set or will be.
func (s *solver) each(of *set, tell func(atom)) {
	w := &watcher{of: of, tell: tell}
	of.watchers = append(of.watchers, w)
	s.wake(w)
}

func (s *solver) wake(w *watcher) {
	if !w.queued && w.told < len(w.of.atoms) {
		w.queued = true
		s.later(func() {
			for ; w.told < len(w.of.atoms); w.told++ {
				w.tell(w.of.atoms[w.told])
			}
			w.queued = false
		})
	}
}

// flow copies the atoms that a value of type t can contain.
func (s *solver) flow(from, to *set, t types.Type) {
	if len(s.leaves(t)) > 0 {
		s.each(from, func(a atom) { s.addIfFits(to, a, t) })
	}
}

func (s *solver) addIfFits(to *set, a atom, t types.Type) {
	if s.fits(a, t) {
		s.add(to, a)
	}
}

func (s *solver) fits(a atom, t types.Type) bool {
	return slices.ContainsFunc(s.leaves(t), func(leaf types.Type) bool {
		switch a.kind {
		case held:
			return isToken(leaf) || types.Identical(leaf, a.typ)
		case outside:
			return !isToken(leaf) && goapi.State(leaf) == nil
		case box:
			return types.IsInterface(leaf) && types.AssignableTo(a.typ, leaf)
		}
		return a.kind != literal && types.IdenticalIgnoreTags(leaf.Underlying(), a.typ.Underlying())
	})
}

func isToken(t types.Type) bool { return goapi.IsRuntime(t, "Token") || goapi.IsRuntime(t, "Offer") }

// leaves returns the parts of a value of type t that can lead to a state.
func (s *solver) leaves(t types.Type) []types.Type {
	list, ok := s.leavesOf[t]
	if ok {
		return list
	}
	switch t.Underlying().(type) {
	case *types.Struct, *types.Array, *types.Tuple:
		if isToken(t) || goapi.State(t) != nil {
			list = []types.Type{t}
			break
		}
		for _, part := range parts(t) {
			for _, leaf := range s.leaves(part) {
				if !slices.Contains(list, leaf) {
					list = append(list, leaf)
				}
			}
		}
	default:
		if mentions(t, isOpen, map[types.Type]bool{}) {
			list = []types.Type{t}
		}
	}
	s.leavesOf[t] = list
	return list
}

// isOpen reports whether t is a state, or can hide one.
func isOpen(t types.Type) bool {
	_, isFunc := t.Underlying().(*types.Signature)
	return isFunc || isToken(t) || types.IsInterface(t)
}

// mentions reports whether t or a type within it passes the test.
func mentions(t types.Type, test func(types.Type) bool, seen map[types.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	return test(t) || slices.ContainsFunc(parts(t), func(part types.Type) bool { return mentions(part, test, seen) })
}

// parts returns the types directly within t.
func parts(t types.Type) (list []types.Type) {
	switch t := t.Underlying().(type) {
	case *types.Struct:
		for f := range t.Fields() {
			list = append(list, f.Type())
		}
	case *types.Tuple:
		for v := range t.Variables() {
			list = append(list, v.Type())
		}
	case *types.Signature:
		return []types.Type{t.Params(), t.Results()}
	case *types.Map:
		return []types.Type{t.Key(), t.Elem()}
	case interface{ Elem() types.Type }:
		return []types.Type{t.Elem()}
	}
	return list
}
