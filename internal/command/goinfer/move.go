package goinfer

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// callRuntime runs a call of the runtime that involves a state, if it is one.
// Generated code is followed like any other, so every move ends up here.
func (f *frame) callRuntime(instr ssa.CallInstruction, callee *types.Func) bool {
	args, result := instr.Common().Args, instr.Value()
	if callee == nil || callee.Pkg() == nil || callee.Pkg().Path() != goapi.SessionPath || result == nil {
		return false
	}
	switch callee.Name() {
	case "Continue", "Break", "Unpack":
		f.copy(args[0], result)
		return true
	case "Wait":
		f.copy(args[0], result)
	case "Send", "SendEach":
		branch, ok := args[1].(*ssa.Const)
		if !ok {
			return false
		}
		f.move(instr, func(i int) bool { return i == int(branch.Int64()) })
		f.escapeAll(f.of(args[2]), escape{f.place(instr), "sent as a payload"})
	case "Recv", "RecvEach":
		f.move(instr, func(int) bool { return true })
	case "Take", "TakeEach":
		f.move(instr, f.offered(instr))
	default:
		return false
	}
	f.addIfFits(f.of(result), atom{}, result.Type())
	return true
}

// offered returns a test for the branches that can be on offer at a call. It
// reads the switch on Offer.Branch that leads there, in this frame or a caller's.
// With no such switch, all pass.
func (f *frame) offered(call ssa.CallInstruction) func(branch int) bool {
	outcomes := map[int]bool{}
	for ; f != nil && f.generated && call != nil && len(outcomes) == 0; f, call = f.caller, f.site {
		for block := call.Block(); block.Idom() != nil; block = block.Idom() {
			if branch, ok := testedBranch(block.Idom()); ok && len(block.Preds) == 1 {
				outcomes[branch] = block == block.Idom().Succs[0]
			}
		}
	}
	return func(branch int) bool {
		for tested, equal := range outcomes {
			if (tested == branch) != equal {
				return false
			}
		}
		return true
	}
}

// testedBranch returns k if the block ends by testing offer.Branch == k.
func testedBranch(block *ssa.BasicBlock) (int, bool) {
	branch, ok := block.Instrs[len(block.Instrs)-1].(*ssa.If)
	if !ok {
		return 0, false
	}
	test, ok := branch.Cond.(*ssa.BinOp)
	if !ok || test.Op != token.EQL {
		return 0, false
	}
	var holder types.Type
	switch x := test.X.(type) {
	case *ssa.Field:
		holder = x.X.Type()
	case *ssa.UnOp:
		if field, ok := x.X.(*ssa.FieldAddr); ok {
			holder = parts(field.X.Type())[0]
		}
	}
	k, ok := test.Y.(*ssa.Const)
	if !ok || !goapi.IsRuntime(holder, "Offer") || k.Value == nil {
		return 0, false
	}
	return int(k.Int64()), true
}

// move takes the branches that pass the test, from each state in the call's
// first argument.
func (f *frame) move(instr ssa.CallInstruction, takes func(branch int) bool) {
	f.each(f.of(instr.Common().Args[0]), func(a atom) {
		if a.kind != held {
			return
		}
		from := a.state
		for i, branch := range from.role.declared[from.node].Branches {
			if !takes(i) {
				continue
			}
			next := f.stateAt(origin{from.role, branch.Next, f, instr})
			if next.state.pos = f.place(instr); !slices.Contains(from.next[i], next.state) {
				from.next[i] = append(from.next[i], next.state)
			}
			f.add(f.of(instr.Value()), next)
		}
	})
}

func (s *solver) stateAt(o origin) atom {
	if s.states[o] == nil {
		s.states[o] = &state{origin: o, next: map[int][]*state{}, id: len(s.states)}
	}
	return atom{kind: held, typ: o.role.states[o.node], state: s.states[o]}
}
