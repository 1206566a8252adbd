package goinfer

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// enterRoleFunc analyses a function as one that plays r: its last parameter is the
// role's first state.
func (s *solver) enterRoleFunc(r *role, roleFunc abstractValue) {
	f, fresh := s.enter(frameKey{callee: roleFunc, role: r})
	if fresh {
		start := s.stateAt(origin{role: r, frame: f})
		start.state.pos = roleFunc.fn.Pos()
		r.funcs, r.starts = append(r.funcs, roleFunc), append(r.starts, start.state)
		s.add(f.of(roleFunc.fn.Params[len(roleFunc.fn.Params)-1]), start)
	}
}

// bind records that instr gives the role any of the functions in the set.
func (f *frame) bind(r *role, funcs *valueSet, instr ssa.Instruction) {
	f.forEach(funcs, func(a abstractValue) {
		if a.kind == functionKind && a.fn.Blocks != nil {
			f.enterRoleFunc(r, a)
		} else {
			f.unknownFuncs[r] = f.userPos(instr)
		}
	})
}

// bindField binds a role to what is stored in its field of <Protocol>Roles, or
// of any struct that can be converted to that.
func (f *frame) bindField(field *ssa.FieldAddr) {
	i := slices.IndexFunc(f.protocols, func(p *protocol) bool { return p.convertsToRoles(parts(field.X.Type())[0]) })
	if i < 0 {
		return
	}
	r := f.protocols[i].roles[field.Field]
	for _, write := range writesTo(field) {
		store, ok := write.(*ssa.Store)
		if !ok || store.Addr != field {
			f.unknownFuncs[r] = f.userPos(field)
			continue
		}
		funcs := f.of(store.Val)
		if r.Family {
			funcs = new(valueSet)
			f.load(store.Val, funcs, r.signature)
		}
		f.bind(r, funcs, store)
	}
}

// isRunFunc reports whether fn is a generated function that starts a session.
func (s *solver) isRunFunc(fn *ssa.Function) bool {
	return fn.Synthetic == "" && slices.ContainsFunc(s.protocols, func(p *protocol) bool {
		_, ok := p.runFuncs[goapi.Object(fn)]
		return ok
	})
}

// callRunFunc runs a call that starts a session, if it is one.
func (f *frame) callRunFunc(instr ssa.CallInstruction, callee *types.Func) bool {
	for _, p := range f.protocols {
		r, ok := p.runFuncs[callee]
		if !ok {
			continue
		}
		for _, arg := range instr.Common().Args {
			if r != nil && types.Identical(arg.Type().Underlying(), r.signature) {
				f.bind(r, f.of(arg), instr)
			} else if !types.Identical(arg.Type(), p.rolesStruct) {
				f.escapeAll(f.of(arg), escape{f.userPos(instr), "passed to " + callee.Name()})
			}
		}
		if result := instr.Value(); result != nil {
			f.addIfFits(f.of(result), abstractValue{}, result.Type())
		}
		return true
	}
	return false
}

// findRoleFuncs finds the functions that play each role, and analyses them. First
// it analyses the root packages from their entry points, which finds the functions
// that they pass to generated code. A role that gets none in that way is played by
// the other functions that have its signature.
func (s *solver) findRoleFuncs(roots []*ssa.Package) {
	var own []*ssa.Function
	for _, fn := range s.functions {
		if slices.Contains(roots, fn.Pkg) && !s.isGenerated(fn) && fn.Blocks != nil && !isGeneric(fn) {
			own = append(own, fn)
			if isEntry(fn) {
				s.callFromOutside(valueOfFunc(fn))
			}
		}
	}
	s.solve()
	for _, p := range s.protocols {
		var bound []abstractValue
		for _, r := range p.roles {
			bound = append(bound, r.funcs...)
		}
		for _, r := range p.roles {
			if r.funcs != nil {
				continue
			}
			for _, fn := range own {
				isBound := func(a abstractValue) bool { return a.fn == fn || fn.Object() != nil && a.fn.Object() == fn.Object() }
				if !types.Identical(fn.Signature, r.signature) || slices.ContainsFunc(bound, isBound) || s.isHelper(fn, own) {
					continue
				}
				if s.closures[fn] == nil {
					s.enterRoleFunc(r, valueOfFunc(fn))
				}
				for _, closure := range s.closures[fn] {
					s.enterRoleFunc(r, closure)
				}
			}
		}
	}
	s.solve()
}

// isGeneric reports whether fn has type parameters. Only its instances run.
func isGeneric(fn *ssa.Function) bool { return fn.TypeParams().Len() > len(fn.TypeArgs()) }

// isEntry reports whether code outside its package, or the Go runtime, can call
// fn.
func isEntry(fn *ssa.Function) bool {
	switch {
	case fn.Parent() != nil:
		return false
	case fn.Signature.Recv() == nil && fn.Pkg.Pkg.Name() == "main":
		return fn.Name() == "main" || fn.Name() == "init"
	}
	return token.IsExported(fn.Name()) || fn.Name() == "init"
}

// isHelper reports whether fn, although it has the signature of a role function,
// is only a helper of another one: that one calls it, and nothing uses it as a
// value.
func (s *solver) isHelper(fn *ssa.Function, functions []*ssa.Function) bool {
	calledByRoleFunc := false
	for _, other := range functions {
		calledByRoleFunc = calledByRoleFunc || types.Identical(other.Signature, fn.Signature) && s.reaches(other, fn) && !s.reaches(fn, other)
		for instr := range goapi.Instructions(other) {
			call, _ := instr.(ssa.CallInstruction)
			for _, operand := range instr.Operands(nil) {
				if *operand == fn && fn.Parent() == nil && (call == nil || operand != &call.Common().Value) {
					return false
				}
			}
		}
	}
	return calledByRoleFunc && !isEntry(fn)
}
