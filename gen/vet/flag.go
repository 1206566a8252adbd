package vet

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// isFlag reports whether an address is that of a flag: a variable or field that
// the program changes as it runs. A flag may record how far the protocol has got,
// as done does in
//
//	for !c.done { ... }
//
// Unlike a test of an input, a test of a flag may have only one possible outcome
// for the states that a path holds.
func (c *checker) isFlag(address ssa.Value) bool {
	switch address := address.(type) {
	case *ssa.FieldAddr:
		return c.assigned[fieldOf(pointee(address.X), address.Field)]
	case *ssa.Global:
		v, _ := address.Object().(*types.Var)
		return c.assigned[v]
	case *ssa.IndexAddr:
		return false
	}
	return c.variableAt(address).mayChange() && !isError(pointee(address))
}

// maxFlagDepth bounds how deep readsFlag looks into operands and callees.
const maxFlagDepth = 4

// readsFlag reports whether the value of a condition may come from a flag:
// directly, through an atomic variable, or through a function of this package. A
// pointer to a state counts too, since nil there means "not yet".
func (c *checker) readsFlag(v ssa.Value, depth int) bool {
	if depth == 0 {
		return false
	}
	if t := pointee(v); t != nil && holdsState(t) {
		return true
	}
	switch v := v.(type) {
	case *ssa.BinOp:
		// With < or >, a variable is most likely the plain counter of a loop.
		return slices.ContainsFunc([]ssa.Value{v.X, v.Y}, func(operand ssa.Value) bool {
			return (v.Op == token.EQL || v.Op == token.NEQ || loadsField(operand)) && c.readsFlag(operand, depth-1)
		})
	case *ssa.UnOp:
		return v.Op == token.MUL && !holdsState(v.Type()) && c.isFlag(v.X)
	case *ssa.Field:
		return c.assigned[fieldOf(v.X.Type(), v.Field)]
	case *ssa.Phi:
		return slices.ContainsFunc(v.Edges, func(edge ssa.Value) bool { return c.readsFlag(edge, depth-1) })
	case *ssa.Call:
		return !isError(v.Type()) && c.callReadsFlag(v.Common(), depth)
	}
	return false
}

func loadsField(v ssa.Value) bool {
	load, ok := v.(*ssa.UnOp)
	if ok {
		_, ok = load.X.(*ssa.FieldAddr)
	}
	return ok
}

func (c *checker) callReadsFlag(call *ssa.CallCommon, depth int) bool {
	if callee := calleeObject(call); callee != nil && callee.Pkg() != nil && callee.Pkg().Path() == "sync/atomic" {
		return true
	}
	if fn := call.StaticCallee(); fn != nil {
		for instr := range goapi.Instructions(fn) {
			if v, ok := instr.(ssa.Value); ok && c.readsFlag(v, depth-1) {
				return true
			}
		}
	}
	return false
}

// signalsCaller reports whether a store can tell the function's caller that the
// protocol has ended: it puts a constant, a pointer or an end state in a flag that
// the caller can see.
func (c *checker) signalsCaller(store *ssa.Store) bool {
	_, isConstant := store.Val.(*ssa.Const)
	isEnd := holdsState(store.Val.Type()) && !c.canMove(store.Val.Type())
	return (isConstant || isEnd || pointee(store.Val) != nil) && allocOf(store.Addr) == nil && c.isFlag(store.Addr)
}

// guessFlag records that the path has chosen an outcome for a flag whose value it
// does not know. That outcome may be impossible with the states as they are, so
// none of them is reported later as dropped, forged or already spent.
func (p *path) guessFlag() {
	for i := range p.objects {
		if o := &p.objects[i]; o.typ != nil {
			o.mustSpend, o.forged, o.maybeUnspent = false, false, o.spent != use{}
			o.guarded = o.guarded || o.input && !o.maybeUnspent
		}
	}
}
