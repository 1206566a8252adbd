package goinfer

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// reach records that a block can run, and sets up the constraints of its
// instructions, once.
func (f *frame) reach(block *ssa.BasicBlock) {
	if !f.reached[block] {
		f.reached[block] = true
		f.enqueue(func() {
			for _, instr := range block.Instrs {
				f.run(instr)
			}
		})
	}
}

// follow records that control can pass from one block to another.
func (f *frame) follow(from, to *ssa.BasicBlock) {
	for i, pred := range to.Preds {
		for _, instr := range to.Instrs {
			if phi, ok := instr.(*ssa.Phi); ok && pred == from {
				f.copy(phi.Edges[i], phi)
			}
		}
	}
	f.reach(to)
}

// run sets up the constraints of one instruction.
func (f *frame) run(instr ssa.Instruction) {
	block := instr.Block()
	switch instr := instr.(type) {
	case *ssa.Jump:
		f.follow(block, block.Succs[0])
	case *ssa.If:
		f.branch(instr)
	case *ssa.Return:
		for _, v := range instr.Results {
			f.flow(f.of(v), &f.result, v.Type())
		}
	case *ssa.Panic:
		f.escapeAll(f.of(instr.X), escape{f.userPos(instr), "given to panic"})
	case ssa.CallInstruction:
		f.call(instr)
	case *ssa.Store:
		f.store(instr.Addr, instr.Val, instr)
	case *ssa.Send:
		f.store(instr.Chan, instr.X, instr)
	case *ssa.MapUpdate:
		f.store(instr.Map, instr.Key, instr)
		f.store(instr.Map, instr.Value, instr)
	case *ssa.Select:
		for _, c := range instr.States {
			if c.Send != nil {
				f.store(c.Chan, c.Send, instr)
			} else {
				f.load(c.Chan, f.of(instr), instr.Type())
			}
		}
	case ssa.Value:
		f.define(instr)
	}
}

// define sets up the constraints of an instruction that computes a value.
func (f *frame) define(v ssa.Value) {
	switch v := v.(type) {
	case *ssa.Alloc, *ssa.MakeSlice, *ssa.MakeMap, *ssa.MakeChan:
		f.allocate(v)
	case *ssa.MakeClosure:
		a := abstractValue{kind: functionKind, typ: v.Type(), fn: v.Fn.(*ssa.Function), closure: v, frame: f}
		f.closures[a.fn] = append(f.closures[a.fn], a)
		f.add(f.of(v), a)
	case *ssa.MakeInterface:
		f.add(f.of(v), abstractValue{kind: interfaceKind, typ: v.X.Type(), contents: f.of(v.X)})
	case *ssa.TypeAssert:
		f.assert(v)
	case *ssa.UnOp:
		if v.Op == token.MUL || v.Op == token.ARROW {
			f.load(v.X, f.of(v), v.Type())
		}
	case *ssa.Lookup:
		f.load(v.X, f.of(v), v.Type())
	case *ssa.Next:
		f.load(v.Iter.(*ssa.Range).X, f.of(v), v.Type())
	case *ssa.Extract:
		f.copy(v.Tuple, v)
	case *ssa.Field:
		f.copy(v.X, v)
	case *ssa.Index:
		f.copy(v.X, v)
	case *ssa.ChangeInterface:
		f.copy(v.X, v)
	case *ssa.FieldAddr:
		f.bindField(v)
		f.retype(v.X, v)
	case *ssa.IndexAddr:
		f.retype(v.X, v)
	case *ssa.Slice:
		f.retype(v.X, v)
	case *ssa.SliceToArrayPointer:
		f.retype(v.X, v)
	case *ssa.ChangeType:
		f.copy(v.X, v)
		if _, isChannel := v.Type().Underlying().(*types.Chan); isChannel || isPointer(v.Type()) {
			f.retype(v.X, v)
		}
	case *ssa.Convert: // only a conversion through unsafe.Pointer can hold a state
		f.escapeAll(f.of(v.X), escape{f.userPos(v), "reached through package unsafe"})
		f.addIfFits(f.of(v), abstractValue{}, v.Type())
	}
}

func isPointer(t types.Type) bool {
	_, ok := t.Underlying().(*types.Pointer)
	return ok
}

// allocate makes v refer to new memory. All the memory that one instruction
// allocates in one frame is treated as one.
func (f *frame) allocate(v ssa.Value) {
	f.addIfFits(f.of(v), abstractValue{kind: referenceKind, typ: v.Type(), contents: new(valueSet)}, v.Type())
}

func (f *frame) copy(from, to ssa.Value) { f.flow(f.of(from), f.of(to), to.Type()) }

// retype makes to refer to all or part of what from refers to.
func (f *frame) retype(from, to ssa.Value) {
	f.forEach(f.of(from), func(a abstractValue) {
		if a.kind == referenceKind {
			a.typ = to.Type()
		}
		f.addIfFits(f.of(to), a, to.Type())
	})
}

// load makes the set to include what a value of type t, read through address, may
// be.
func (f *frame) load(address ssa.Value, to *valueSet, t types.Type) {
	f.forEach(f.of(address), func(a abstractValue) {
		if a.kind == referenceKind {
			f.flow(a.contents, to, t)
		} else {
			f.addIfFits(to, a, t)
		}
	})
}

func (f *frame) store(address, v ssa.Value, instr ssa.Instruction) {
	f.storeAll(address, f.of(v), v.Type(), instr)
}

// storeAll writes values of type t through address. They escape if that may point
// to memory of other code.
func (f *frame) storeAll(address ssa.Value, values *valueSet, t types.Type, instr ssa.Instruction) {
	f.forEach(f.of(address), func(a abstractValue) {
		if a.kind == referenceKind {
			f.flow(values, a.contents, t)
		} else {
			f.escapeAll(values, escape{f.userPos(instr), "put where other code can reach it"})
		}
	})
}

func (f *frame) assert(v *ssa.TypeAssert) {
	f.forEach(f.of(v.X), func(a abstractValue) {
		if a.kind == interfaceKind && !types.IsInterface(v.AssertedType) {
			if types.Identical(a.typ, v.AssertedType) {
				f.flow(a.contents, f.of(v), a.typ)
			}
			return
		}
		f.addIfFits(f.of(v), a, v.AssertedType)
	})
}

// builtin runs a call of a predeclared function.
func (f *frame) builtin(instr ssa.CallInstruction, name string) {
	args, result := instr.Common().Args, instr.Value()
	copyElements := func(from, to ssa.Value) {
		if elements := parts(from.Type()); elements != nil {
			values := new(valueSet)
			f.load(from, values, elements[0])
			f.storeAll(to, values, elements[0], instr)
		}
	}
	switch name {
	case "append":
		f.allocate(result)
		f.retype(args[0], result)
		for _, arg := range args {
			copyElements(arg, result)
		}
	case "copy":
		copyElements(args[1], args[0])
	case "ssa:wrapnilchk":
		f.copy(args[0], result)
	case "len", "cap", "close", "clear", "delete", "print", "println":
	default:
		f.callOutside(instr, "passed to "+name)
	}
}
