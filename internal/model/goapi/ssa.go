package goapi

import (
	"go/ast"
	"go/token"
	"go/types"
	"iter"

	"golang.org/x/tools/go/ssa"
)

// Functions returns the package's initializer, the functions that the files
// declare, and the literals within all these.
func Functions(pkg *ssa.Package, files []*ast.File, info *types.Info) []*ssa.Function {
	list := []*ssa.Function{pkg.Func("init")}
	for _, f := range files {
		for _, decl := range f.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				if fn := pkg.Prog.FuncValue(info.Defs[decl.Name].(*types.Func)); fn != nil {
					list = append(list, fn)
				}
			}
		}
	}
	for i := 0; i < len(list); i++ {
		list = append(list, list[i].AnonFuncs...)
	}
	return list
}

// Instructions yields the instructions of fn, block by block.
func Instructions(fn *ssa.Function) iter.Seq[ssa.Instruction] {
	return func(yield func(ssa.Instruction) bool) {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if !yield(instr) {
					return
				}
			}
		}
	}
}

// Object returns the declaration of which fn is the body, an instance or a
// wrapper. It returns nil for a literal, and for nil.
func Object(fn *ssa.Function) *types.Func {
	if fn == nil || fn.Object() == nil {
		return nil
	}
	return fn.Object().(*types.Func).Origin()
}

// OfferedIn returns a test for the branches that an offer can hold while a block
// of generated code runs. It returns nil if the block is not inside a switch on
// an offer's branch.
func OfferedIn(block *ssa.BasicBlock) func(branch int) bool {
	outcomes := map[int]bool{} // of each test offer.Branch == k on the way to block
	for ; block.Idom() != nil; block = block.Idom() {
		if k, ok := testedBranch(block.Idom()); ok && len(block.Preds) == 1 {
			outcomes[k] = block == block.Idom().Succs[0]
		}
	}
	if len(outcomes) == 0 {
		return nil
	}
	return func(branch int) bool {
		for k, equal := range outcomes {
			if (k == branch) != equal {
				return false
			}
		}
		return true
	}
}

// testedBranch returns k if the block ends by testing offer.Branch == k.
func testedBranch(block *ssa.BasicBlock) (k int, ok bool) {
	branch, ok := block.Instrs[len(block.Instrs)-1].(*ssa.If)
	if !ok {
		return 0, false
	}
	test, ok := branch.Cond.(*ssa.BinOp)
	if !ok || test.Op != token.EQL {
		return 0, false
	}
	var owner types.Type // of the field that is tested
	switch x := test.X.(type) {
	case *ssa.Field:
		owner = x.X.Type()
	case *ssa.UnOp:
		if field, ok := x.X.(*ssa.FieldAddr); ok {
			owner = field.X.Type().Underlying().(*types.Pointer).Elem()
		}
	}
	index, ok := test.Y.(*ssa.Const)
	if !ok || !IsRuntime(owner, OfferType) || index.Value == nil {
		return 0, false
	}
	return int(index.Int64()), true
}
