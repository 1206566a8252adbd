package goinfer

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// call runs a call, go or defer instruction.
func (f *frame) call(instr ssa.CallInstruction) {
	call := instr.Common()
	if builtin, ok := call.Value.(*ssa.Builtin); ok {
		f.builtin(instr, builtin.Name())
		return
	}
	f.forEach(f.of(call.Value), func(a abstractValue) {
		switch a.kind {
		case functionKind:
			f.callFunction(instr, a, nil)
		case interfaceKind:
			method := f.program.LookupMethod(a.typ, call.Method.Pkg(), call.Method.Name())
			f.callFunction(instr, valueOfFunc(method), a.contents)
		case unknownKind:
			f.callOutside(instr, "passed to a function value or an interface whose code is not known")
		}
	})
}

// callFunction runs a call of one of its possible callees. A call through an
// interface has a receiver apart from its arguments.
func (f *frame) callFunction(instr ssa.CallInstruction, callee abstractValue, receiver *valueSet) {
	fn, object := callee.fn, goapi.Object(callee.fn)
	if fn.Blocks == nil || f.isRunFunc(fn) {
		if receiver != nil {
			f.escapeAll(receiver, escape{f.userPos(instr), "passed to " + fn.Name()})
		}
		if !f.callRuntime(instr, object) && !f.callRunFunc(instr, object) {
			f.callOutside(instr, "passed to "+fn.RelString(nil)+", which is outside the module")
		}
		return
	}
	g, _ := f.frameFor(f.keyFor(instr, callee))
	f.add(&g.callees, callee)
	params := fn.Params
	if receiver != nil {
		f.flow(receiver, g.of(params[0]), params[0].Type())
		f.add(g.constant(params[0]), abstractValue{})
		params = params[1:]
	}
	for i, arg := range instr.Common().Args {
		f.flow(f.of(arg), g.of(params[i]), params[i].Type())
		f.forEach(f.constant(arg), func(a abstractValue) { f.add(g.constant(params[i]), a) })
	}
	if result := instr.Value(); result != nil {
		f.flow(&g.result, f.of(result), result.Type())
	}
}

// keyFor chooses the frame of a call. A call that involves no state uses the
// shared frame. A recursive call goes back to the frame that is already in the
// chain of callers, and so becomes a loop in the type.
func (f *frame) keyFor(instr ssa.CallInstruction, callee abstractValue) frameKey {
	fn := callee.fn
	shared := frameKey{callee: valueOfFunc(fn)}
	if len(f.frames) >= maxFrames || fn.FreeVars == nil && !involvesState(fn) {
		return shared
	}
	for g := f; g != nil; g = g.caller {
		if g.callee.fn == fn && !g.entry && (!g.generated || g.site == instr) {
			return g.frameKey
		}
	}
	// The functions of a recursive group get one frame each. One for every order
	// in which they can call each other would be too many.
	for f.caller != nil && !f.generated && f.reaches(fn, f.callee.fn) {
		f, instr = f.caller, f.site
	}
	return frameKey{caller: f, site: instr, callee: shared.callee}
}

// reaches reports whether from leads to another function by static calls and
// function literals.
func (s *solver) reaches(from, to *ssa.Function) bool {
	if s.reachable[from] == nil {
		seen := map[*ssa.Function]bool{}
		for queue := []*ssa.Function{from}; len(queue) > 0; queue = queue[1:] {
			fn := queue[0]
			if fn == nil || seen[fn] {
				continue
			}
			seen[fn], queue = true, append(queue, fn.AnonFuncs...)
			for instr := range goapi.Instructions(fn) {
				if call, ok := instr.(ssa.CallInstruction); ok {
					queue = append(queue, call.Common().StaticCallee())
				}
			}
		}
		s.reachable[from] = seen
	}
	return s.reachable[from][to]
}

// involvesState reports whether a state occurs in fn's signature or receiver.
func involvesState(fn *ssa.Function) bool {
	isState := func(t types.Type) bool { return goapi.State(t) != nil || goapi.Chooser(t) != nil }
	seen := map[types.Type]bool{}
	return mentions(fn.Signature, isState, seen) || fn.Signature.Recv() != nil && mentions(fn.Signature.Recv().Type(), isState, seen)
}

// callOutside runs a call of code that is not followed.
func (f *frame) callOutside(instr ssa.CallInstruction, how string) {
	call, e := instr.Common(), escape{f.userPos(instr), how}
	for _, arg := range call.Args {
		if !goapi.Prints(goapi.Object(call.StaticCallee())) || !f.print(arg, e) {
			f.escapeAll(f.of(arg), e)
		}
	}
	if result := instr.Value(); result != nil {
		f.addIfFits(f.of(result), abstractValue{}, result.Type())
	}
}

// print handles an argument of a formatting function, and reports whether it is an
// any or a list of them. Being formatted does not make a state escape. Being
// inside an error does, since fmt.Errorf may wrap the error and give it back.
func (f *frame) print(arg ssa.Value, e escape) bool {
	anything, values := types.Universe.Lookup("any").Type(), f.of(arg)
	if types.Identical(arg.Type(), types.NewSlice(anything)) {
		values = new(valueSet)
		f.load(arg, values, anything)
	} else if !types.Identical(arg.Type(), anything) {
		return false
	}
	f.forEach(values, func(a abstractValue) {
		if f.fits(a, types.Universe.Lookup("error").Type()) {
			f.escape(a, e)
		}
	})
	return true
}
