package goinfer

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// An abstractValue stands for some of the things that a Go value may be or contain
// at run time. The fields of a struct share one set of them, and are told apart
// only by their types. The zero abstractValue is unknown.
type abstractValue struct {
	kind valueKind
	typ  types.Type

	state    *state
	contents *valueSet // what a reference points to, or an interface holds
	fn       *ssa.Function
	// For a closure: the instruction that made it, and the frame in which that ran.
	// Together they give the variables that it captures.
	closure *ssa.MakeClosure
	frame   *frame
	value   constant.Value
}

type valueKind int

const (
	unknownKind   valueKind = iota // anything from code that is not followed
	stateKind                      // a state
	referenceKind                  // a pointer, slice, map or channel
	interfaceKind                  // an interface value, whose dynamic type is typ
	functionKind                   // a function or a closure
	constantKind                   // a constant; only in the sets of frame.constant
)

// A state is a state of the protocol as one place in the code obtains it. States
// and their next fields form the graph from which the local type is made.
type state struct {
	origin
	pos token.Pos
	// next has, for each declared branch that the code takes, the states that result.
	next map[int][]*state
	// afterBlock has the states that Each returns. Then next has the first states of
	// the block.
	afterBlock []*state
	// seen says that the user's code has it by its own type, and not only inside an
	// interface. A received message that is never seen has no case in a type switch.
	seen bool
	// escape, if not "", says how it gets to code that is not followed.
	escape    string
	escapePos token.Pos
	id        int // in order of discovery
}

// An origin identifies a state: a node of the role's declared type, as one call in
// one frame returns it. The call is nil for a role's first state.
type origin struct {
	role  *role
	node  int
	frame *frame
	call  ssa.CallInstruction
}

// A valueSet is the abstract values that one variable may hold. It only grows, and
// each subscriber is given each value exactly once.
type valueSet struct {
	values      []abstractValue
	has         map[abstractValue]bool
	subscribers []*subscriber
}

// A subscriber is a constraint that must be applied to every value of a set.
type subscriber struct {
	of        *valueSet
	delivered int  // how many of the values it has been given
	queued    bool // a task will deliver the rest
	deliver   func(abstractValue)
}

func (s *solver) add(to *valueSet, a abstractValue) {
	if to.has[a] {
		return
	}
	if to.has == nil {
		to.has = map[abstractValue]bool{}
	}
	to.has[a], to.values = true, append(to.values, a)
	for _, w := range to.subscribers {
		s.schedule(w)
	}
}

// forEach arranges for deliver to be called with every value that is in the set
// now or is added later. The calls happen in solve.
func (s *solver) forEach(of *valueSet, deliver func(abstractValue)) {
	w := &subscriber{of: of, deliver: deliver}
	of.subscribers = append(of.subscribers, w)
	s.schedule(w)
}

// schedule queues a task that gives w the values that it has not had.
func (s *solver) schedule(w *subscriber) {
	if !w.queued && w.delivered < len(w.of.values) {
		w.queued = true
		s.enqueue(func() {
			for ; w.delivered < len(w.of.values); w.delivered++ {
				w.deliver(w.of.values[w.delivered])
			}
			w.queued = false
		})
	}
}

// flow makes the set to include those values of from, now and later, that a
// variable of type t can contain.
func (s *solver) flow(from, to *valueSet, t types.Type) {
	if len(s.stateParts(t)) > 0 {
		s.forEach(from, func(a abstractValue) { s.addIfFits(to, a, t) })
	}
}

func (s *solver) addIfFits(to *valueSet, a abstractValue, t types.Type) {
	if s.fits(a, t) {
		s.add(to, a)
	}
}

// fits reports whether a variable of type t can be or contain a.
func (s *solver) fits(a abstractValue, t types.Type) bool {
	return slices.ContainsFunc(s.stateParts(t), func(leaf types.Type) bool {
		switch a.kind {
		case stateKind:
			return isToken(leaf) || types.Identical(leaf, a.typ)
		case unknownKind:
			return !isToken(leaf) && goapi.State(leaf) == nil
		case interfaceKind:
			return types.IsInterface(leaf) && types.AssignableTo(a.typ, leaf)
		}
		return a.kind != constantKind && types.IdenticalIgnoreTags(leaf.Underlying(), a.typ.Underlying())
	})
}

// isToken reports whether t is one of the runtime's types that stand for a state
// inside generated code.
func isToken(t types.Type) bool {
	return goapi.IsRuntime(t, goapi.TokenType) || goapi.IsRuntime(t, goapi.OfferType)
}

// stateParts returns the types within a value of type t that can lead to a state.
// It looks into structs, arrays and tuples, but not through references. If there
// are none, the analysis ignores the value.
func (s *solver) stateParts(t types.Type) []types.Type {
	list, ok := s.statePartsOf[t]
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
			for _, leaf := range s.stateParts(part) {
				if !slices.Contains(list, leaf) {
					list = append(list, leaf)
				}
			}
		}
	default:
		if mentions(t, mayHoldState, map[types.Type]bool{}) {
			list = []types.Type{t}
		}
	}
	s.statePartsOf[t] = list
	return list
}

// mayHoldState reports whether t is a token, or a function or interface type,
// whose values can hold one without the type showing it.
func mayHoldState(t types.Type) bool {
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
