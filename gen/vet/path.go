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

// An object is what one path knows of a value. Copies of the value share it.
type object struct {
	// A state, or a message or step that carries one, has a type.
	typ       types.Type
	born      token.Pos
	spent     use
	forged    bool
	owed      bool   // this function must spend or return it
	returned  bool   // to the caller
	discarded bool   // no variable ever held it
	input     bool   // it came from the caller
	excluded  string // for a message, a byte for each label: 1 if ruled out
	// If the error validIf is not nil, there is no state. If spentIf is not, the
	// helper that was to spend the state may not have.
	validIf, spentIf ref

	// An error may have these.
	untested *ssa.CallCommon // the move that gave it, until something looks at it
	unread   bool            // so far it has only been put in a variable
	foreign  bool            // it is from a call that is no move
	merged   bool            // it is one of several that a variable may hold

	constant      constant.Value
	isNil, notNil bool
	closure       *ssa.MakeClosure
	decidedBy     ssa.Value // for a remembered condition
}

// A slot is something that holds an object.
type slot struct {
	kind  slotKind
	value ssa.Value
	index int    // of a tuple's component
	field string // the path to a field of the value or variable
}

type slotKind int

const (
	register  slotKind = iota // value itself
	component                 // of the tuple value
	memory                    // what value points to
	input                     // the state that the parameter or free variable first held
	condition                 // the outcome of the conditions that are like value
	deferred                  // the closure value, which runs at the return
	lost                      // the first owed state that nothing holds any more
)

// A path is what is known at one point of one way through a function.
type path struct {
	slots   map[slot]ref
	objects []object
	// troubled says that the path has met an error or a cancellation, which a
	// function with no error result may have reported in its own way.
	troubled bool
	// doubtful says that it takes for nil an error which may have been made only
	// to be returned, as in: default: err = unknownMode(mode).
	doubtful bool
}

func newPath() *path { return &path{slots: map[slot]ref{}, objects: make([]object, 1)} }

func (p *path) clone() *path {
	return &path{maps.Clone(p.slots), slices.Clone(p.objects), p.troubled, p.doubtful}
}

func (p *path) add(o object) ref {
	p.objects = append(p.objects, o)
	return ref(len(p.objects) - 1)
}

// at returns an object, which is good until the next add.
func (p *path) at(r ref) *object { return &p.objects[r] }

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
		if carries(t) {
			p.slots[s] = p.add(object{typ: t, born: pos})
		} else {
			p.slots[s] = p.add(object{})
		}
	}
	return p.slots[s]
}

func (p *path) zero(t types.Type) ref {
	switch {
	case isBool(t):
		return p.add(object{constant: constant.MakeBool(false)})
	case carries(t) && !types.IsInterface(t):
		return p.add(object{typ: t, forged: true})
	}
	_, basic := t.Underlying().(*types.Basic)
	return p.add(object{isNil: !basic})
}

func isBool(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&types.IsBoolean != 0
}

// release says that code out of sight has the object. It may spend a state, and
// act on an error.
func (p *path) release(r ref) {
	o := p.at(r)
	o.owed, o.untested, o.unread = false, nil, false
	if r == 0 || o.isNil {
		return
	}
	for i := range p.objects {
		if state := &p.objects[i]; state.validIf == r {
			state.owed = false
		} else if state.spentIf == r {
			state.spent, state.spentIf = use{}, 0
		}
	}
}

// compact drops the slots that are not live, and numbers the objects in an
// order that depends on the slots alone. Two paths that know the same then have
// the same key.
func (p *path) compact(live func(slot) bool, ids *interner) (key string) {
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
		if !o.owed || old.at(o.validIf).isNil {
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
	for r, o := range old.objects {
		if o.isDropped() && renumbered[r] == 0 && p.slots[slot{kind: lost}] == 0 {
			hold(slot{kind: lost}, ref(r))
		}
	}
	bytes = append(bytes, 0)
	for _, o := range p.objects {
		bytes = binary.AppendUvarint(bytes, intern(ids.objects, o))
	}
	return string(strconv.AppendBool(strconv.AppendBool(bytes, p.troubled), p.doubtful))
}

// holds reports whether the code can still get at an object.
func (p *path) holds(r ref) bool { return slices.Contains(slices.Collect(maps.Values(p.slots)), r) }

// isDropped reports whether o would be dropped if the function returned now.
func (o *object) isDropped() bool { return o.owed && !o.returned && o.spent == use{} }

// An interner numbers the slots and objects of one function.
type interner struct {
	slots   map[slot]uint64
	objects map[object]uint64
}

func intern[K comparable](ids map[K]uint64, key K) uint64 {
	if ids[key] == 0 {
		ids[key] = uint64(len(ids) + 1)
	}
	return ids[key]
}
