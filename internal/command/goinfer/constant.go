package goinfer

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// branch follows the arms of an if that its condition allows, so that a helper
// called with a constant flag does only what the flag says.
func (f *frame) branch(instr *ssa.If) {
	block := instr.Block()
	var followed [2]bool
	f.forEach(f.constant(instr.Cond), func(a abstractValue) {
		for i, arm := range block.Succs {
			if !followed[i] && (a.kind != constantKind || constant.BoolVal(a.value) == (i == 0)) {
				followed[i] = true
				f.follow(block, arm)
			}
		}
	})
}

// constant returns the constants that v may be. The set includes the unknown value
// if v may be anything else. A parameter's set is filled by the calls of its
// frame.
func (f *frame) constant(v ssa.Value) *valueSet {
	if f.constants[v] != nil {
		return f.constants[v]
	}
	values := new(valueSet)
	f.constants[v] = values
	truth := func(holds bool) abstractValue {
		return abstractValue{kind: constantKind, value: constant.MakeBool(holds)}
	}
	switch v := v.(type) {
	case *ssa.Parameter:
		return values
	case *ssa.Const:
		// Floats are left out: the program rounds them, and a constant does not.
		if basic, ok := v.Type().Underlying().(*types.Basic); ok && v.Value != nil && basic.Info()&(types.IsFloat|types.IsComplex) == 0 {
			f.add(values, abstractValue{kind: constantKind, value: v.Value})
			return values
		}
	case *ssa.UnOp:
		if v.Op == token.MUL {
			f.constantAt(v.X, values)
			return values
		}
		if v.Op == token.NOT {
			f.forEach(f.constant(v.X), func(a abstractValue) {
				if a.kind == constantKind {
					a = truth(!constant.BoolVal(a.value))
				}
				f.add(values, a)
			})
			return values
		}
	case *ssa.BinOp:
		if v.Op.Precedence() == token.EQL.Precedence() {
			f.forEach(f.constant(v.X), func(x abstractValue) {
				f.forEach(f.constant(v.Y), func(y abstractValue) {
					if x.kind == constantKind && y.kind == constantKind {
						f.add(values, truth(constant.Compare(x.value, v.Op, y.value)))
					} else {
						f.add(values, abstractValue{})
					}
				})
			})
			return values
		}
	}
	f.add(values, abstractValue{})
	return values
}

// constantAt adds the values of the variable at an address. It knows only a
// parameter that closures capture and nothing assigns.
func (f *frame) constantAt(address ssa.Value, values *valueSet) {
	if free, ok := address.(*ssa.FreeVar); ok {
		f.forEach(&f.callees, func(a abstractValue) {
			if a.closure == nil {
				f.add(values, abstractValue{})
			} else {
				a.frame.constantAt(a.closure.Bindings[slices.Index(a.fn.FreeVars, free)], values)
			}
		})
		return
	}
	if _, local := address.(*ssa.Alloc); local {
		if writes := writesTo(address); len(writes) == 1 {
			if store, ok := writes[0].(*ssa.Store); ok && store.Addr == address {
				if param, ok := store.Val.(*ssa.Parameter); ok && param.Pos() == address.Pos() {
					f.forEach(f.constant(param), func(a abstractValue) { f.add(values, a) })
					return
				}
			}
		}
	}
	f.add(values, abstractValue{})
}

// writesTo returns the instructions that may change the variable at an address.
func writesTo(address ssa.Value) (writes []ssa.Instruction) {
	for _, user := range *address.Referrers() {
		switch user := user.(type) {
		case *ssa.UnOp:
		case *ssa.MakeClosure:
			if fn := user.Fn.(*ssa.Function); fn.Parent() != nil {
				writes = append(writes, writesTo(fn.FreeVars[slices.Index(user.Bindings, address)])...)
			} else {
				writes = append(writes, user) // a method value
			}
		default:
			writes = append(writes, user)
		}
	}
	return writes
}
