package vet

import (
	"fmt"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// variableOf returns the variable that a memory slot is part of. What lies behind
// a pointer is in no local variable.
func (c *checker) variableOf(s slot) *variable {
	if strings.Contains(s.field, derefKey) {
		return &variable{leaked: true}
	}
	return c.variableAt(s.value)
}

// isShared reports whether other code can change what a memory slot holds. For a
// state, that includes another goroutine which runs this same closure.
func (w *walker) isShared(s slot) bool {
	t, field := s.resolve()
	v := w.variableOf(s)
	return !w.isFixed(field) && (v.leaked || slices.ContainsFunc(v.writers, func(fn *ssa.Function) bool {
		return fn != w.fn || t != nil && holdsState(t)
	}))
}

// forgetShared forgets the contents of the memory that other code can change. It
// is called wherever such code may have run.
func (w *walker) forgetShared(p *path) {
	for s, r := range p.slots {
		if s.kind != memory || !w.isShared(s) {
			continue
		}
		if v := w.variableOf(s); v.leaked || v.overwritesNil || !p.at(r).isNil {
			p.escape(r)
			delete(p.slots, s)
		}
	}
}

// pointee returns the type that v points to, or nil if v is not a pointer.
func pointee(v ssa.Value) types.Type { return elem(v.Type()) }

func elem(t types.Type) types.Type {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		return pointer.Elem()
	}
	return nil
}

// isNext reports whether t is a received message, and field is its next state.
func isNext(t types.Type, field int) bool {
	return goapi.Next(t) != nil && field == t.Underlying().(*types.Struct).NumFields()-1
}

// slotAt returns the slot at an address. A message and its next state share one.
// Every load of a pointer that never changes leads to the same slot too.
func (c *checker) slotAt(address ssa.Value) slot {
	switch address := address.(type) {
	case *ssa.FieldAddr:
		s := c.slotAt(address.X)
		if t := pointee(address.X); t == nil || !isNext(t, address.Field) {
			s.field += fieldKey(address.Field)
		}
		return s
	case *ssa.UnOp:
		if s := c.slotAt(address.X); address.Op == token.MUL && c.neverChanges(s) {
			s.field += derefKey
			return s
		}
	}
	return slot{kind: memory, value: address}
}

// neverChanges reports whether a memory slot keeps its first value.
func (c *checker) neverChanges(s slot) bool {
	_, field := s.resolve()
	return c.isFixed(field) || !c.variableOf(s).mayChange()
}

// resolve returns the type of a memory slot, and its field if it is one. Both are
// nil if the way there goes through a type parameter.
func (s slot) resolve() (t types.Type, field *types.Var) {
	t = pointee(s.value)
	for step := range strings.FieldsFuncSeq(s.field, func(r rune) bool { return r == '.' }) {
		if t == nil {
			break
		}
		index, err := strconv.Atoi(step)
		if err != nil {
			t, field = elem(t), nil
		} else if field = fieldOf(t, index); field != nil {
			t = t.Underlying().(*types.Struct).Field(index).Type()
		} else {
			return nil, nil
		}
	}
	return t, field
}

// derefKey is the step of slot.field that follows a pointer.
const derefKey = "*."

// fieldKey returns one step of slot.field.
func fieldKey(field int) string { return fmt.Sprint(field, ".") }

// contains reports whether part is s, or a field within s.
func (s slot) contains(part slot) bool {
	return part.kind == s.kind && part.value == s.value && strings.HasPrefix(part.field, s.field)
}

// copyParts copies what is known about the fields of a struct. The states in them
// escape, since the analysis does not follow where a whole struct goes.
func (p *path) copyParts(from, to slot) {
	for part, r := range maps.Clone(p.slots) {
		if from.contains(part) {
			p.escape(r)
			p.slots[slot{kind: to.kind, value: to.value, field: to.field + part.field[len(from.field):]}] = r
		}
	}
}

// isPlainStruct reports whether t is a struct whose fields have separate slots.
func isPlainStruct(t types.Type) bool {
	_, ok := t.Underlying().(*types.Struct)
	return ok && !holdsState(t)
}

// isTracked reports whether paths record what is at an address. In memory that
// any code can reach they record only states and flags, so that more paths merge.
func (w *walker) isTracked(address ssa.Value, t types.Type) bool {
	return holdsState(t) || !w.variableOf(w.slotAt(address)).leaked || w.isFlag(address) && !isError(t)
}

func (w *walker) load(instr *ssa.UnOp, p *path) {
	if _, global := instr.X.(*ssa.Global); global && isError(instr.Type()) {
		p.set(instr, p.add(object{notNil: true})) // such as io.EOF
		return
	}
	s := w.slotAt(instr.X)
	if isPlainStruct(instr.Type()) {
		p.copyParts(s, slot{value: instr})
	} else if p.slots[s] != 0 || w.isTracked(instr.X, instr.Type()) {
		r := p.in(s, instr.Type(), instr.Pos())
		p.at(r).unread = false
		p.set(instr, r)
	}
}

func (w *walker) store(instr *ssa.Store, p *path) {
	s, r, t := w.slotAt(instr.Addr), p.of(instr.Val), instr.Val.Type()
	v := w.variableOf(s)
	p.signalled = p.signalled || w.signalsCaller(instr)
	if old := p.at(p.slots[s]); old.unread && !v.leaked {
		w.reportIgnored(old.untested)
	}
	maps.DeleteFunc(p.slots, func(part slot, _ ref) bool { return s.contains(part) })
	if v.leaked {
		w.forgetAliases(p, t)
	}
	if v.leaked || v.captured && holdsState(t) {
		p.escape(r)
	}
	if isPlainStruct(t) {
		p.copyParts(slot{value: instr.Val}, s)
	} else if w.isTracked(instr.Addr, t) {
		p.slots[s] = r
	}
}

// forgetAliases forgets the slots that a store of type t through a pointer may
// overwrite, since two pointers can lead to the same place.
func (w *walker) forgetAliases(p *path, t types.Type) {
	for s, r := range p.slots {
		if s.kind != memory || !w.variableOf(s).leaked {
			continue
		}
		if held, _ := s.resolve(); held == nil || isPlainStruct(t) || mayOverlap(held, t) {
			p.escape(r)
			delete(p.slots, s)
		}
	}
}

// mayOverlap reports whether slots of the two types can be the same place. A
// message has the slot of its next state.
func mayOverlap(a, b types.Type) bool {
	return types.Identical(a, b) || stateOf(a) != nil && stateOf(a) == stateOf(b)
}
