package vet

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// isReadOnly reports whether a call leaves the caller's memory as it was: it
// assigns nothing there, and does not wait for a goroutine that might. What a path
// knows about variables and fields survives such a call. fn is the callee, or nil
// if that is not known.
func (c *checker) isReadOnly(instr ssa.CallInstruction, fn *ssa.Function) bool {
	call := instr.Common()
	_, concurrent := instr.(*ssa.Go)
	if concurrent || slices.ContainsFunc(call.Args, func(arg ssa.Value) bool { return isFunc(arg.Type()) }) {
		return false
	}
	_, builtin := call.Value.(*ssa.Builtin)
	callee := calleeObject(call)
	switch {
	case builtin || c.isMove(fn) || isReadOnlyInLibrary(callee):
		return true
	case fn == nil:
		return false
	case callee != nil && callee.Pkg() != c.Pkg:
		var s summary
		return c.ImportObjectFact(callee, &s) && s.ReadOnly
	case fn.Origin() != nil:
		fn = fn.Origin()
	}
	return c.hasReadOnlyBody(fn)
}

// hasReadOnlyBody reports whether every call of fn is read-only. A recursive
// function is taken not to be.
func (c *checker) hasReadOnlyBody(fn *ssa.Function) bool {
	if known, started := c.readOnly[fn]; started {
		return known
	}
	c.readOnly[fn] = false
	for instr := range goapi.Instructions(fn) {
		ok := true
		switch instr := instr.(type) {
		case *ssa.Store:
			ok = allocOf(instr.Addr) != nil
		case *ssa.Send, *ssa.Select:
			ok = false
		case *ssa.UnOp:
			ok = instr.Op != token.ARROW
		case ssa.CallInstruction:
			ok = c.isReadOnly(instr, instr.Common().StaticCallee())
		}
		if !ok {
			return false
		}
	}
	c.readOnly[fn] = fn.Blocks != nil
	return c.readOnly[fn]
}

// isReadOnlyInLibrary knows the common read-only functions of the standard
// library, whose bodies the analysis does not read.
func isReadOnlyInLibrary(fn *types.Func) bool {
	if fn == nil || fn.Pkg() == nil {
		return false
	}
	switch fn.Pkg().Path() {
	case "context", "math", "math/rand", "math/rand/v2", "strconv", "strings", "time":
		return true
	case "errors":
		return fn.Name() != "As"
	case "sync":
		return slices.Contains([]string{"Add", "Done", "Unlock", "RUnlock"}, fn.Name())
	}
	return goapi.Prints(fn) && !strings.Contains(strings.ToLower(fn.Name()), "scan")
}

func isFunc(t types.Type) bool {
	_, ok := t.Underlying().(*types.Signature)
	return ok
}
