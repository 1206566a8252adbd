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
	f.each(f.constant(instr.Cond), func(a atom) {
		for i, arm := range block.Succs {
			if !followed[i] && (a.kind != literal || constant.BoolVal(a.value) == (i == 0)) {
				followed[i] = true
				f.follow(block, arm)
			}
		}
	})
}

// constant returns the literals that v may be, and outside if it may be another.
// Callers fill the set of a parameter.
func (f *frame) constant(v ssa.Value) *set {
	if f.constants[v] != nil {
		return f.constants[v]
	}
	values := new(set)
	f.constants[v] = values
	truth := func(holds bool) atom { return atom{kind: literal, value: constant.MakeBool(holds)} }
	switch v := v.(type) {
	case *ssa.Parameter:
		return values
	case *ssa.Const:
		// Floats are left out: the program rounds them, and a constant does not.
		if basic, ok := v.Type().Underlying().(*types.Basic); ok && v.Value != nil && basic.Info()&(types.IsFloat|types.IsComplex) == 0 {
			f.add(values, atom{kind: literal, value: v.Value})
			return values
		}
	case *ssa.UnOp:
		if v.Op == token.MUL {
			f.constantAt(v.X, values)
			return values
		}
		if v.Op == token.NOT {
			f.each(f.constant(v.X), func(a atom) {
				if a.kind == literal {
					a = truth(!constant.BoolVal(a.value))
				}
				f.add(values, a)
			})
			return values
		}
	case *ssa.BinOp:
		if v.Op.Precedence() == token.EQL.Precedence() {
			f.each(f.constant(v.X), func(x atom) {
				f.each(f.constant(v.Y), func(y atom) {
					if x.kind == literal && y.kind == literal {
						f.add(values, truth(constant.Compare(x.value, v.Op, y.value)))
					} else {
						f.add(values, atom{})
					}
				})
			})
			return values
		}
	}
	f.add(values, atom{})
	return values
}

// constantAt adds the values of the variable at an address. It knows only a
// parameter that closures capture and nothing assigns.
func (f *frame) constantAt(address ssa.Value, values *set) {
	if free, ok := address.(*ssa.FreeVar); ok {
		f.each(&f.madeBy, func(a atom) {
			if a.closure == nil {
				f.add(values, atom{})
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
					f.each(f.constant(param), func(a atom) { f.add(values, a) })
					return
				}
			}
		}
	}
	f.add(values, atom{})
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
