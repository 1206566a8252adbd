package vet

import (
	"fmt"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A variable says which code can reach a local variable that lives in memory, and
// so whether a call can change it. It is the same on every path.
type variable struct {
	captured      bool            // a closure refers to it
	leaked        bool            // its address goes to code that is not followed
	writers       []*ssa.Function // the closures that assign to it
	overwritesNil bool            // one of them may do so while it is nil
}

// variableAt returns the variable that root points to. What is not a local
// variable counts as leaked.
func (c *checker) variableAt(root ssa.Value) *variable {
	if c.variables[root] != nil {
		return c.variables[root]
	}
	v := &variable{leaked: true}
	switch root := root.(type) {
	case *ssa.Alloc:
		v.leaked = false
		v.scan(root, root.Parent())
	case *ssa.FreeVar:
		if binding := bindingOf(root); binding != nil {
			v = c.variableAt(binding)
		}
	}
	c.variables[root] = v
	return v
}

// bindingOf returns the variable of the enclosing function that free captures.
func bindingOf(free *ssa.FreeVar) ssa.Value {
	fn := free.Parent()
	for instr := range goapi.Instructions(fn.Parent()) {
		if closure, ok := instr.(*ssa.MakeClosure); ok && closure.Fn == fn {
			return closure.Bindings[slices.Index(fn.FreeVars, free)]
		}
	}
	return nil
}

// scan records every use of an address within the variable, in the function owner
// that declares it and in its closures.
func (v *variable) scan(address ssa.Value, owner *ssa.Function) {
	for _, user := range *address.Referrers() {
		switch user := user.(type) {
		case *ssa.UnOp:
		case *ssa.FieldAddr:
			v.scan(user, owner)
		case *ssa.Store:
			v.leaked = v.leaked || user.Val == address
			if user.Parent() != owner {
				v.writers = append(v.writers, user.Parent())
				v.overwritesNil = v.overwritesNil || !followsFailure(user, owner)
			}
		case *ssa.MakeClosure:
			v.captured = true
			v.scan(user.Fn.(*ssa.Function).FreeVars[slices.Index(user.Bindings, address)], owner)
		default:
			v.leaked = true
		}
	}
}

// followsFailure reports whether a closure that owner defers makes a store only
// if the variable is not nil, or after a panic: the usual way to wrap an error.
func followsFailure(store *ssa.Store, owner *ssa.Function) bool {
	deferred := false
	for instr := range goapi.Instructions(owner) {
		if call, ok := instr.(*ssa.Defer); ok && call.Call.StaticCallee() == store.Parent() {
			deferred = true
		}
	}
	for block := store.Block(); deferred && block != nil; block = block.Idom() {
		switch v := notNilIn(block).(type) {
		case *ssa.UnOp:
			if v.Op == token.MUL && v.X == store.Addr {
				return true
			}
		case *ssa.Call:
			if builtin, ok := v.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "recover" {
				return true
			}
		}
	}
	return false
}

// notNilIn returns the value v if block can only be entered by finding v != nil.
// Otherwise it returns nil.
func notNilIn(block *ssa.BasicBlock) ssa.Value {
	if len(block.Preds) != 1 {
		return nil
	}
	from := block.Preds[0]
	if branch, ok := from.Instrs[len(from.Instrs)-1].(*ssa.If); ok {
		if test, ok := branch.Cond.(*ssa.BinOp); ok && (test.Op == token.NEQ) == (block == from.Succs[0]) {
			if zero, ok := test.Y.(*ssa.Const); ok && zero.IsNil() {
				return test.X
			}
		}
	}
	return nil
}

// isShared reports whether other code can change what root points to.
func (w *walker) isShared(root ssa.Value) bool {
	v := w.variableAt(root)
	return v.leaked || slices.ContainsFunc(v.writers, func(fn *ssa.Function) bool { return fn != w.fn })
}

// forgetShared forgets the contents of the memory that other code can change. It
// is called wherever such code may have run.
func (w *walker) forgetShared(p *path) {
	for s, r := range p.slots {
		if s.kind != memory || !w.isShared(s.value) {
			continue
		}
		if v := w.variableAt(s.value); v.leaked || v.overwritesNil || !p.at(r).isNil {
			p.escape(r)
			delete(p.slots, s)
		}
	}
}

// pointee returns the type that v points to, or nil if v is not a pointer.
func pointee(v ssa.Value) types.Type {
	if pointer, ok := v.Type().Underlying().(*types.Pointer); ok {
		return pointer.Elem()
	}
	return nil
}

// isNext reports whether t is a received message, and field is its next state.
func isNext(t types.Type, field int) bool {
	return goapi.Next(t) != nil && field == t.Underlying().(*types.Struct).NumFields()-1
}

// slotAt returns the slot at an address. A message and its next state share one.
func slotAt(address ssa.Value) slot {
	field, ok := address.(*ssa.FieldAddr)
	if !ok {
		return slot{kind: memory, value: address}
	}
	s := slotAt(field.X)
	if t := pointee(field.X); t == nil || !isNext(t, field.Field) {
		s.field += fieldKey(field.Field)
	}
	return s
}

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

func (w *walker) load(instr *ssa.UnOp, p *path) {
	if _, global := instr.X.(*ssa.Global); global && isError(instr.Type()) {
		p.set(instr, p.add(object{notNil: true})) // such as io.EOF
		return
	}
	s := slotAt(instr.X)
	if isPlainStruct(instr.Type()) {
		p.copyParts(s, slot{value: instr})
	} else if holdsState(instr.Type()) || p.slots[s] != 0 || !w.variableAt(s.value).leaked {
		r := p.in(s, instr.Type(), instr.Pos())
		p.at(r).unread = false
		p.set(instr, r)
	}
}

func (w *walker) store(instr *ssa.Store, p *path) {
	s, r, t := slotAt(instr.Addr), p.of(instr.Val), instr.Val.Type()
	v := w.variableAt(s.value)
	if old := p.at(p.slots[s]); old.unread && !v.leaked {
		w.reportIgnored(old.untested)
	}
	maps.DeleteFunc(p.slots, func(part slot, _ ref) bool { return s.contains(part) })
	if v.leaked && (isPlainStruct(t) || holdsState(t)) {
		w.forgetShared(p) // another pointer may lead here
	}
	if v.leaked || v.captured && holdsState(t) {
		p.escape(r)
	}
	if isPlainStruct(t) {
		p.copyParts(slot{value: instr.Val}, s)
	} else if holdsState(t) || !v.leaked {
		p.slots[s] = r
	}
}

// isPrintedState reports whether v is a state that becomes an any only to be
// formatted, which does not hand it over.
func isPrintedState(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.MakeInterface:
		return holdsState(v.X.Type()) && onlyPrinted(v)
	case *ssa.ChangeInterface:
		return holdsState(v.X.Type()) && onlyPrinted(v)
	}
	return false
}

// onlyPrinted reports whether every use of v is to be formatted. It follows v into
// the slice of a variadic call.
func onlyPrinted(v ssa.Value) bool {
	for _, user := range *v.Referrers() {
		ok := false
		switch user := user.(type) {
		case *ssa.Call:
			ok = goapi.Prints(calleeObject(user.Common()))
		case *ssa.Store:
			if element, isElement := user.Addr.(*ssa.IndexAddr); isElement {
				array, isAlloc := element.X.(*ssa.Alloc)
				ok = isAlloc && array.Comment == "varargs" && onlyPrinted(array)
			}
		case *ssa.IndexAddr:
			ok = true
		case *ssa.Slice:
			ok = onlyPrinted(user)
		}
		if !ok {
			return false
		}
	}
	return true
}
