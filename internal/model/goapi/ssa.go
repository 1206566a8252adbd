package goapi

import (
	"go/ast"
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
