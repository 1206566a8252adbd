package goinfer

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// callRuntime runs a call of the runtime that involves a state, if it is one.
// Generated code is followed like any other, so every move ends up here.
func (f *frame) callRuntime(instr ssa.CallInstruction, callee *types.Func) bool {
	args, result := instr.Common().Args, instr.Value()
	if result == nil {
		return false
	}
	switch goapi.CallKindOf(callee) {
	case goapi.StepCall:
		f.copy(args[0], result)
		return true
	case goapi.WaitCall:
		f.copy(args[0], result)
	case goapi.UntilCall:
		f.copy(args[1], result)
		return true
	case goapi.EachCall:
		f.runBlock(instr)
	case goapi.SendCall:
		branch, ok := args[1].(*ssa.Const)
		if !ok {
			return false
		}
		f.move(instr, func(i int) bool { return i == int(branch.Int64()) })
		f.escapeAll(f.of(args[2]), escape{f.userPos(instr), "sent as a payload"})
	case goapi.RecvCall:
		f.move(instr, anyBranch)
	case goapi.TakeCall:
		f.move(instr, f.offered(instr))
	default:
		return false
	}
	f.addIfFits(f.of(result), abstractValue{}, result.Type())
	return true
}

// offered returns a test for the branches that a call which completes a receive
// can take. Generated code decides that before the call, in this frame or in a
// caller's. If it does not, every branch passes.
func (f *frame) offered(call ssa.CallInstruction) func(branch int) bool {
	for ; f != nil && f.generated && call != nil; f, call = f.caller, f.site {
		if test := goapi.OfferedIn(call.Block()); test != nil {
			return test
		}
	}
	return anyBranch
}

func anyBranch(int) bool { return true }

// move takes the branches that pass the test, from each state in the call's
// first argument.
func (f *frame) move(instr ssa.CallInstruction, takes func(branch int) bool) {
	f.forEach(f.of(instr.Common().Args[0]), func(a abstractValue) {
		if a.kind != stateKind {
			return
		}
		from := a.state
		for i, branch := range from.role.declared[from.node].Branches {
			if !takes(i) {
				continue
			}
			next := f.stateAfter(instr, from.role, branch.Next)
			if !slices.Contains(from.next[i], next.state) {
				from.next[i] = append(from.next[i], next.state)
			}
			f.add(f.of(instr.Value()), next)
		}
	})
}

// runBlock runs the runtime's call for an each block: the function in its last
// argument is given the block's first state, and the call returns the state that
// follows the block. One call of the function stands for those of all the members.
func (f *frame) runBlock(instr ssa.CallInstruction) {
	args, starts := instr.Common().Args, new(valueSet)
	f.forEach(f.of(args[0]), func(a abstractValue) {
		if a.kind != stateKind {
			return
		}
		from := a.state
		start := f.stateAfter(instr, from.role, from.role.declared[from.node].Branches[0].Next)
		after := f.stateAfter(instr, from.role, from.role.afterBlock[from.node])
		from.next[0], from.afterBlock = append(from.next[0], start.state), append(from.afterBlock, after.state)
		f.add(starts, start)
		f.add(f.of(instr.Value()), after)
	})
	f.forEach(f.of(args[len(args)-1]), func(fn abstractValue) {
		if fn.kind != functionKind || fn.fn.Blocks == nil {
			f.escapeAll(starts, escape{f.userPos(instr), "passed to a function whose code is not known"})
			return
		}
		g, _ := f.frameFor(f.keyFor(instr, fn))
		f.add(&g.callees, fn)
		g.takeUnknownArguments()
		state := fn.fn.Params[len(fn.fn.Params)-1]
		f.flow(starts, g.of(state), state.Type())
	})
}

// stateAfter returns the state at a node of r's type that instr gives.
func (f *frame) stateAfter(instr ssa.CallInstruction, r *role, node int) abstractValue {
	next := f.stateAt(origin{r, node, f, instr})
	next.state.pos = f.userPos(instr)
	return next
}

// stateAt returns the one state with that origin, as an abstract value.
func (s *solver) stateAt(o origin) abstractValue {
	if s.states[o] == nil {
		s.states[o] = &state{origin: o, next: map[int][]*state{}, id: len(s.states)}
	}
	return abstractValue{kind: stateKind, typ: o.role.states[o.node], state: s.states[o]}
}
