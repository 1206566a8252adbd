package vet

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// findSignalledLoops returns the blocks of the loops that end the protocol and then
// signal themselves to stop, as in
//
//	end = m.Next
//	close(done)
//
// The walk does not model channels, contexts, maps or slices, so any test in such a
// loop may be the one that reads the signal, and must be treated as a flag.
func (c *checker) findSignalledLoops(fn *ssa.Function) map[*ssa.BasicBlock]bool {
	blocks := map[*ssa.BasicBlock]bool{}
	for _, signal := range fn.Blocks {
		ended := c.endBeforeSignal(signal)
		if ended == nil {
			continue
		}
		for head := ended; head != nil; head = head.Idom() {
			inLoop := func(b *ssa.BasicBlock) bool { return comesBack(b, head, map[*ssa.BasicBlock]bool{}) }
			if blocks[head] || !slices.ContainsFunc(signal.Succs, inLoop) {
				continue
			}
			// A loop that ends the protocol in every iteration only collects its results.
			skipsEnd := func(pred *ssa.BasicBlock) bool { return head.Dominates(pred) && !ended.Dominates(pred) }
			if slices.ContainsFunc(ended.Instrs, c.obtainsEnd) && !slices.ContainsFunc(head.Preds, skipsEnd) {
				continue
			}
			for _, b := range fn.Blocks {
				blocks[b] = blocks[b] || inLoop(b)
			}
		}
	}
	return blocks
}

// endBeforeSignal returns the block that obtains an end state before block gives a
// signal, or nil. That is block itself if it makes a handler that does both.
func (c *checker) endBeforeSignal(block *ssa.BasicBlock) *ssa.BasicBlock {
	for _, instr := range block.Instrs {
		if closure, ok := instr.(*ssa.MakeClosure); ok && c.isSignallingHandler(closure.Fn.(*ssa.Function)) {
			return block
		}
	}
	if !slices.ContainsFunc(block.Instrs, isSignal) {
		return nil
	}
	for block != nil && !slices.ContainsFunc(block.Instrs, c.obtainsEnd) {
		block = block.Idom()
	}
	return block
}

// isSignallingHandler reports whether fn takes a received message, obtains an end
// state and then gives a signal.
func (c *checker) isSignallingHandler(fn *ssa.Function) bool {
	return len(fn.Params) == 1 && goapi.Next(fn.Params[0].Type()) != nil &&
		slices.ContainsFunc(fn.Blocks, func(b *ssa.BasicBlock) bool { return c.endBeforeSignal(b) != nil })
}

func (c *checker) obtainsEnd(instr ssa.Instruction) bool {
	_, isPhi := instr.(*ssa.Phi)
	v, isValue := instr.(ssa.Value)
	return isValue && !isPhi && goapi.State(v.Type()) != nil && !c.canMove(v.Type())
}

// isSignal reports whether an instruction changes a channel, a context, a map or a
// slice.
func isSignal(instr ssa.Instruction) bool {
	switch instr := instr.(type) {
	case *ssa.MapUpdate, *ssa.Send:
		return true
	case *ssa.Store:
		// The arguments of a variadic call, such as a log line, are stored this way too.
		element, ok := instr.Addr.(*ssa.IndexAddr)
		return ok && (!types.IsInterface(instr.Val.Type()) || allocOf(element.X) == nil)
	case *ssa.Call:
		if builtin, ok := instr.Call.Value.(*ssa.Builtin); ok {
			return slices.Contains([]string{"close", "delete", "clear"}, builtin.Name())
		}
		return slices.Contains([]string{"context.CancelFunc", "context.CancelCauseFunc"}, instr.Call.Value.Type().String()) ||
			isNamed(calleeObject(instr.Common()), "sync", "Store", "Delete", "Clear", "Do")
	}
	return false
}

// mayReadSignal reports whether cond may be the test that stops a signalled loop.
// A test of an error is not, unless the error is a context's.
func (w *walker) mayReadSignal(cond ssa.Value) bool {
	if op, ok := cond.(*ssa.BinOp); ok && isError(op.X.Type()) {
		if call, ok := op.X.(*ssa.Call); !ok || !isNamed(calleeObject(call.Common()), "context", "Err", "Cause") {
			return false
		}
	}
	instr, ok := cond.(ssa.Instruction)
	return ok && w.signalledLoops[instr.Block()]
}
