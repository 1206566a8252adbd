package vet

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A variable says which code can reach a local variable, and so whether a call can
// change it. It is the same on every path. Only variables that the SSA form keeps in
// memory need one, such as those whose address is taken or that a closure captures.
type variable struct {
	captured      bool            // a closure refers to it
	leaked        bool            // its address goes to code that is not followed
	initialised   bool            // a store gives it its first value
	reassigned    bool            // another store may change that
	writers       []*ssa.Function // the closures that assign to it
	overwritesNil bool            // one of them may do so while it is nil
}

// mayChange reports whether the variable can hold two values in its lifetime.
func (v *variable) mayChange() bool { return v.leaked || v.reassigned }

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
		case *ssa.UnOp: // a load changes nothing
		case *ssa.FieldAddr:
			v.scan(user, owner)
		case *ssa.Store:
			v.leaked = v.leaked || user.Val == address
			v.reassigned = v.reassigned || v.initialised || !initialises(user)
			v.initialised = true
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

// findAssignments adds to c.assigned the fields and package variables that fn may
// change after they have been initialised.
func (c *checker) findAssignments(fn *ssa.Function) {
	for instr := range goapi.Instructions(fn) {
		switch instr := instr.(type) {
		case *ssa.Store:
			if global, ok := instr.Addr.(*ssa.Global); ok && fn.Synthetic == "" && global.Object() != nil {
				c.assigned[global.Object().(*types.Var)] = true
			}
			if !initialises(instr) {
				c.assignFields(instr.Val.Type())
			}
		case *ssa.FieldAddr:
			if slices.ContainsFunc(*instr.Referrers(), func(user ssa.Instruction) bool { return mayAssign(user, instr) }) {
				c.assigned[fieldOf(pointee(instr.X), instr.Field)] = true
			}
		}
	}
}

// assignFields records that a whole value of type t is assigned, and with it all
// its fields.
func (c *checker) assignFields(t types.Type) {
	if s, ok := t.Underlying().(*types.Struct); ok {
		for field := range s.Fields() {
			c.assigned[field.Origin()] = true
			c.assignFields(field.Type())
		}
	}
}

// mayAssign reports whether an instruction that uses an address can change what
// is there, other than to initialise it.
func mayAssign(user ssa.Instruction, address ssa.Value) bool {
	switch user := user.(type) {
	case *ssa.UnOp, *ssa.FieldAddr:
		return false
	case *ssa.Store:
		return user.Addr != address || !initialises(user)
	}
	return true
}

// initialises reports whether a store is to memory that the same block has just
// allocated, as in a declaration or a composite literal.
func initialises(store *ssa.Store) bool {
	alloc := allocOf(store.Addr)
	return alloc != nil && alloc.Block() == store.Block()
}

// allocOf returns the allocation that an address is directly within, or nil.
func allocOf(address ssa.Value) *ssa.Alloc {
	switch address := address.(type) {
	case *ssa.FieldAddr:
		return allocOf(address.X)
	case *ssa.IndexAddr:
		return allocOf(address.X)
	}
	alloc, _ := address.(*ssa.Alloc)
	return alloc
}

// fieldOf returns a field of the struct type t. It returns nil if t is nil or a
// type parameter.
func fieldOf(t types.Type, index int) *types.Var {
	if t != nil {
		if s, ok := t.Underlying().(*types.Struct); ok {
			return s.Field(index).Origin()
		}
	}
	return nil
}

// isFixed reports whether a field keeps the value that it was initialised with.
// That can be known only for a field that other packages would not assign.
func (c *checker) isFixed(field *types.Var) bool {
	return field != nil && field.Pkg() == c.Pkg && (!field.Exported() || field.Embedded()) && !c.assigned[field]
}
