package vet

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// findCountedLoops returns the heads of the loops that end the protocol in an
// iteration chosen by their counter, and then do not break. Only arithmetic could
// tell whether that iteration comes, and whether it is the last, so the walk
// leaves such loops alone.
func (c *checker) findCountedLoops(fn *ssa.Function) map[*ssa.BasicBlock]bool {
	heads := map[*ssa.BasicBlock]bool{}
	for instr := range goapi.Instructions(fn) {
		branch, ok := instr.(*ssa.If)
		if !ok {
			continue
		}
		counter, arms := counterIn(branch.Cond, 2), branch.Block().Succs
		if counter == nil || !slices.ContainsFunc(arms, c.endsProtocol) {
			continue
		}
		head := counter.Block()
		if comesBack(arms[0], head, map[*ssa.BasicBlock]bool{}) && comesBack(arms[1], head, map[*ssa.BasicBlock]bool{}) {
			heads[head] = true
		}
	}
	return heads
}

// repeatsMove reports whether every iteration of a loop makes the call, with a
// state that the loop never replaces. Such a loop cannot be meant to stop after
// one iteration, whatever its flags say.
func (c *checker) repeatsMove(call ssa.CallInstruction, state ssa.Value) bool {
	block := call.Block()
	for head := block; head != nil; head = head.Idom() {
		backEdges := slices.DeleteFunc(slices.Clone(head.Preds), func(pred *ssa.BasicBlock) bool { return !head.Dominates(pred) })
		if len(backEdges) > 0 {
			skipsCall := func(from *ssa.BasicBlock) bool { return !block.Dominates(from) }
			return c.isInvariant(state, head) && !slices.ContainsFunc(backEdges, skipsCall)
		}
	}
	return false
}

// isInvariant reports whether v is the same in every iteration of head's loop.
func (c *checker) isInvariant(v ssa.Value, head *ssa.BasicBlock) bool {
	if load, ok := v.(*ssa.UnOp); ok && c.neverChanges(c.slotAt(load.X)) {
		return true
	}
	instr, ok := v.(ssa.Instruction)
	return !ok || !head.Dominates(instr.Block())
}

// counterIn returns an integer variable of a loop among the operands of v, down to
// the given depth, or nil.
func counterIn(v ssa.Value, depth int) *ssa.Phi {
	switch v := v.(type) {
	case *ssa.Phi:
		if basic, ok := v.Type().Underlying().(*types.Basic); ok && basic.Info()&types.IsInteger != 0 {
			return v
		}
	case *ssa.BinOp:
		if depth == 0 {
			return nil
		}
		if counter := counterIn(v.X, depth-1); counter != nil {
			return counter
		}
		return counterIn(v.Y, depth-1)
	}
	return nil
}

// endsProtocol reports whether block is one arm of a branch, and has a call that
// returns an end state.
func (c *checker) endsProtocol(block *ssa.BasicBlock) bool {
	return len(block.Preds) == 1 && slices.ContainsFunc(block.Instrs, func(instr ssa.Instruction) bool {
		call, ok := instr.(*ssa.Call)
		return ok && anyVar(call.Call.Signature().Results(), func(t types.Type) bool { return goapi.State(t) != nil && !c.canMove(t) })
	})
}

// comesBack reports whether block leads to head without leaving head's loop.
func comesBack(block, head *ssa.BasicBlock, seen map[*ssa.BasicBlock]bool) bool {
	if seen[block] || !head.Dominates(block) {
		return false
	}
	seen[block] = true
	return block == head || slices.ContainsFunc(block.Succs, func(next *ssa.BasicBlock) bool { return comesBack(next, head, seen) })
}
