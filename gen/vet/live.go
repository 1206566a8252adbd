package vet

import (
	"golang.org/x/tools/go/ssa"
)

// isLive reports whether what s holds can still matter from the start of block.
// Forgetting the other slots is what lets paths merge.
func (w *walker) isLive(s slot, block *ssa.BasicBlock) bool {
	if s.kind > memory || s.value.Referrers() == nil {
		return true
	}
	if s.kind == memory && w.variableAt(s.value).captured {
		return true
	}
	if w.returns.inputs[slot{kind: input, value: s.value, field: s.field}] != nil && s.kind == memory {
		return true // the caller can see it
	}
	if w.live[s.value] == nil {
		w.live[s.value] = liveBlocks(s.value, w.fn)
	}
	return w.live[s.value][block.Index]
}

// liveBlocks returns the blocks in which v is needed, once their phis have run.
func liveBlocks(v ssa.Value, fn *ssa.Function) []bool {
	live := make([]bool, len(fn.Blocks))
	var home *ssa.BasicBlock
	if instr, ok := v.(ssa.Instruction); ok {
		home = instr.Block()
	}
	_, isPhi := v.(*ssa.Phi)
	var mark func(*ssa.BasicBlock)
	mark = func(b *ssa.BasicBlock) {
		if b == home {
			live[b.Index] = isPhi
		} else if !live[b.Index] {
			live[b.Index] = true
			for _, pred := range b.Preds {
				mark(pred)
			}
		}
	}
	var markUses func(ssa.Value)
	markUses = func(v ssa.Value) {
		for _, user := range *v.Referrers() {
			switch user := user.(type) {
			case *ssa.Phi:
				for i, edge := range user.Edges {
					if edge == v {
						mark(user.Block().Preds[i])
					}
				}
			case *ssa.FieldAddr:
				markUses(user)
			case *ssa.UnOp:
				mark(user.Block())
				if pointee(user) != nil {
					markUses(user) // it may lead to a slot of v
				}
			default:
				mark(user.Block())
			}
		}
	}
	markUses(v)
	return live
}
