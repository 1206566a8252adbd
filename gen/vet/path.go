package vet

import (
	"cmp"
	"encoding/binary"
	"go/constant"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ssa"
)

// A ref is an index into path.objects. Zero is no object.
type ref int

// An object is what one path knows about one run-time value. Copies of the value
// share the object, so that spending a state through one copy spends them all.
// The zero object knows nothing. Objects are compared with == to merge paths.
type object struct {
	// These describe a state. typ is nil for any other value.
	typ          types.Type
	obtainedAt   token.Pos
	spent        use    // the move that used it up, if any
	maybeUnspent bool   // it is spent, but perhaps only on a path that never runs: see guessFlag
	guarded      bool   // it is an input, and the path tested a flag before spending it
	forged       bool   // it is a zero value, and not the result of a move
	mustSpend    bool   // this function must spend it, hand it on or return it
	returned     bool   // the function returns it
	discarded    bool   // no variable ever held it
	input        bool   // it came from the caller
	excluded     string // for a received message, a byte for each case: 1 if ruled out
	// validIf is the error that came with the state. Unless it is nil, there is no
	// state to spend.
	validIf ref
	// spentIf is the error of a helper that can fail before it moves. Unless it is
	// nil, the state may be unspent after all.
	spentIf ref

	// These describe an error.
	untested      *ssa.CallCommon // the move that gave it, until something tests it
	mayBeNil      *ssa.CallCommon // likewise, for a call that usually succeeds and is no move
	unread        bool            // so far it has only been put in a variable
	fromOtherCall bool            // it comes from a call that made no move
	merged        bool            // on other paths its variable holds another error

	// These describe any value.
	constant      constant.Value
	isNil, notNil bool // both are false if it is not known
	closure       *ssa.MakeClosure
	decidedBy     ssa.Value // in a condition slot, the test that chose the outcome
}

// A slot is a place that holds an object: an SSA value, a variable in memory, or
// a note that the analysis keeps about the path.
type slot struct {
	kind  slotKind
	value ssa.Value
	index int    // of a tuple's component
	field string // the way to a nested field, in steps of fieldKey and derefKey
}

// A slotKind says what a slot stands for, and so how its other fields are to be read.
type slotKind int

// The kinds up to memory hold the program's values. The rest are notes, which
// last until the function returns.
const (
	register     slotKind = iota // value itself
	component                    // of the tuple value
	memory                       // what value points to
	input                        // the state that was first at field, in a parameter or captured variable
	condition                    // the outcome of value, and of later tests of the same thing
	deferred                     // the closure value, which runs at the return
	ignoredError                 // the move value has been made, and its error thrown away
	unreachable                  // the first unspent state that no variable holds any more
)

// A path is what is known at one point of one way through a function. Nothing is
// known about a slot that is absent.
type path struct {
	slots   map[slot]ref
	objects []object // objects[0] is a placeholder for the zero ref
	// sawError says that the path has met an error or a cancellation. A function
	// with no error result may have reported that in its own way.
	sawError bool
	// mayHaveFailed says that the path assumes an error to be nil although a call
	// may have been made only to create it, as in: default: err = badMode(mode).
	// Such a path probably never runs.
	mayHaveFailed bool
	// signalled says that the path has set a flag which the caller can see. That may
	// tell the caller not to use the state that the function returns.
	signalled bool
}

func newPath() *path { return &path{slots: map[slot]ref{}, objects: make([]object, 1)} }

func (p *path) clone() *path {
	q := *p
	q.slots, q.objects = maps.Clone(p.slots), slices.Clone(p.objects)
	return &q
}

// add gives the path a new object, and returns the reference to it.
func (p *path) add(o object) ref {
	p.objects = append(p.objects, o)
	return ref(len(p.objects) - 1)
}

// at returns the object that r refers to. The pointer is valid until the next add.
func (p *path) at(r ref) *object { return &p.objects[r] }

// set records that the SSA value v holds the object r.
func (p *path) set(v ssa.Value, r ref) { p.slots[slot{value: v}] = r }

// of returns the object of v, and makes one if v is new to the path.
func (p *path) of(v ssa.Value) ref {
	if c, ok := v.(*ssa.Const); ok {
		if c.Value == nil {
			return p.zero(c.Type())
		}
		return p.add(object{constant: c.Value})
	}
	return p.in(slot{value: v}, v.Type(), v.Pos())
}

// in returns the object in a slot of type t, and makes one if it is empty.
func (p *path) in(s slot, t types.Type, pos token.Pos) ref {
	if p.slots[s] == 0 {
		if holdsState(t) {
			p.slots[s] = p.add(object{typ: t, obtainedAt: pos})
		} else {
			p.slots[s] = p.add(object{})
		}
	}
	return p.slots[s]
}

// zero adds an object for the zero value of type t.
func (p *path) zero(t types.Type) ref {
	switch {
	case isBool(t):
		return p.add(object{constant: constant.MakeBool(false)})
	case holdsState(t) && !types.IsInterface(t):
		return p.add(object{typ: t, forged: true})
	}
	_, basic := t.Underlying().(*types.Basic)
	return p.add(object{isNil: !basic})
}

func isBool(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&types.IsBoolean != 0
}

// escape records that the object has gone to code that the analysis does not follow.
// That code may spend a state or act on an error, so the function being checked need
// do neither.
func (p *path) escape(r ref) {
	o := p.at(r)
	o.mustSpend, o.untested, o.mayBeNil, o.unread = false, nil, nil, false
	if r == 0 || o.isNil {
		return
	}
	for i := range p.objects {
		if state := &p.objects[i]; state.validIf == r {
			state.mustSpend = false
		} else if state.spentIf == r {
			state.spent, state.spentIf = use{}, 0
		}
	}
}

// canonicalize removes the slots that are not live, and renumbers the objects in
// an order that depends on the slots alone. It returns a key that is equal for two
// paths exactly if they then know the same.
func (p *path) canonicalize(live func(slot) bool, ids *interner) (key string) {
	var kept []slot
	for s, r := range p.slots {
		if r != 0 && live(s) {
			kept = append(kept, s)
		}
	}
	slices.SortFunc(kept, func(a, b slot) int { return cmp.Compare(intern(ids.slots, a), intern(ids.slots, b)) })

	old, renumbered := *p, make([]ref, len(p.objects))
	p.slots, p.objects = map[slot]ref{}, make([]object, 1, len(kept)+1)
	var keep func(ref) ref
	keep = func(r ref) ref {
		if r == 0 || renumbered[r] != 0 {
			return renumbered[r]
		}
		o := old.objects[r]
		if !o.mustSpend || old.at(o.validIf).isNil {
			o.validIf = 0
		}
		o.validIf, o.spentIf = keep(o.validIf), keep(o.spentIf)
		renumbered[r] = p.add(o)
		return renumbered[r]
	}
	var bytes []byte
	hold := func(s slot, r ref) {
		p.slots[s] = keep(r)
		bytes = binary.AppendUvarint(binary.AppendUvarint(bytes, intern(ids.slots, s)+1), uint64(p.slots[s]))
	}
	for _, s := range kept {
		hold(s, old.slots[s])
	}
	// A dropped state must outlive its variable, to be reported at the return.
	for r, o := range old.objects {
		if o.isDropped() && renumbered[r] == 0 && p.slots[slot{kind: unreachable}] == 0 {
			hold(slot{kind: unreachable}, ref(r))
		}
	}
	bytes = append(bytes, 0)
	for _, o := range p.objects {
		bytes = binary.AppendUvarint(bytes, intern(ids.objects, o))
	}
	for _, flag := range []bool{p.sawError, p.mayHaveFailed, p.signalled} {
		bytes = strconv.AppendBool(bytes, flag)
	}
	return string(bytes)
}

// holds reports whether some slot still refers to the object.
func (p *path) holds(r ref) bool { return slices.Contains(slices.Collect(maps.Values(p.slots)), r) }

// isDropped reports whether o would be dropped if the function returned now.
func (o *object) isDropped() bool { return o.mustSpend && !o.returned && o.spent == use{} }

// An interner gives each slot and object of one function a small number, for use
// in the keys of paths.
type interner struct {
	slots   map[slot]uint64
	objects map[object]uint64
}

// intern returns the number of key, counting from 1, and gives it the next if it is
// new.
func intern[K comparable](ids map[K]uint64, key K) uint64 {
	if ids[key] == 0 {
		ids[key] = uint64(len(ids) + 1)
	}
	return ids[key]
}
