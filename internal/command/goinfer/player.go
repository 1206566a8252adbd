package goinfer

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// play runs a function as a role's.
func (s *solver) play(r *role, player atom) {
	f, fresh := s.enter(frameKey{callee: player, role: r})
	if fresh {
		start := s.stateAt(origin{role: r, frame: f})
		start.state.pos = player.fn.Pos()
		r.players, r.starts = append(r.players, player), append(r.starts, start.state)
		s.add(f.of(player.fn.Params[len(player.fn.Params)-1]), start)
	}
}

// bind takes the functions that a role is given at instr.
func (f *frame) bind(r *role, players *set, instr ssa.Instruction) {
	f.each(players, func(a atom) {
		if a.kind == function && a.fn.Blocks != nil {
			f.play(r, a)
		} else {
			f.unknownPlayers[r] = f.place(instr)
		}
	})
}

// bindField binds a role to what is stored in its field of <Protocol>Roles.
func (f *frame) bindField(field *ssa.FieldAddr) {
	i := slices.IndexFunc(f.protocols, func(p *protocol) bool { return types.Identical(parts(field.X.Type())[0], p.holder) })
	if i < 0 {
		return
	}
	r := f.protocols[i].roles[field.Field]
	for _, write := range writesTo(field) {
		store, ok := write.(*ssa.Store)
		if !ok || store.Addr != field {
			f.unknownPlayers[r] = f.place(field)
			continue
		}
		players := f.of(store.Val)
		if r.Family {
			players = new(set)
			f.load(store.Val, players, r.signature)
		}
		f.bind(r, players, store)
	}
}

func (s *solver) isRunner(fn *ssa.Function) bool {
	return fn.Synthetic == "" && slices.ContainsFunc(s.protocols, func(p *protocol) bool {
		_, ok := p.runners[goapi.Object(fn)]
		return ok
	})
}

// callRunner runs a call that starts a session, if it is one.
func (f *frame) callRunner(instr ssa.CallInstruction, callee *types.Func) bool {
	for _, p := range f.protocols {
		r, ok := p.runners[callee]
		if !ok {
			continue
		}
		for _, arg := range instr.Common().Args {
			if r != nil && types.Identical(arg.Type().Underlying(), r.signature) {
				f.bind(r, f.of(arg), instr)
			} else if !types.Identical(arg.Type(), p.holder) {
				f.escapeAll(f.of(arg), escape{f.place(instr), "passed to " + callee.Name()})
			}
		}
		if result := instr.Value(); result != nil {
			f.addIfFits(f.of(result), atom{}, result.Type())
		}
		return true
	}
	return false
}

// findPlayers runs the packages from where other code can enter them, which
// binds the roles that they start. Another role is played by the functions that
// have its signature.
func (s *solver) findPlayers(roots []*ssa.Package) {
	var own []*ssa.Function
	for _, fn := range s.functions {
		if slices.Contains(roots, fn.Pkg) && !s.isGenerated(fn) && fn.Blocks != nil && !isGeneric(fn) {
			if own = append(own, fn); isEntry(fn) {
				s.expose(functionAtom(fn))
			}
		}
	}
	s.solve()
	for _, p := range s.protocols {
		var bound []atom
		for _, r := range p.roles {
			bound = append(bound, r.players...)
		}
		for _, r := range p.roles {
			if r.players != nil {
				continue
			}
			for _, fn := range own {
				isBound := func(a atom) bool { return a.fn == fn || fn.Object() != nil && a.fn.Object() == fn.Object() }
				if !types.Identical(fn.Signature, r.signature) || slices.ContainsFunc(bound, isBound) || s.isHelper(fn, own) {
					continue
				}
				if s.closures[fn] == nil {
					s.play(r, functionAtom(fn))
				}
				for _, closure := range s.closures[fn] {
					s.play(r, closure)
				}
			}
		}
	}
	s.solve()
}

// isGeneric reports whether fn has type parameters. Only its instances run.
func isGeneric(fn *ssa.Function) bool { return fn.TypeParams().Len() > len(fn.TypeArgs()) }

func isEntry(fn *ssa.Function) bool {
	switch {
	case fn.Parent() != nil:
		return false
	case fn.Signature.Recv() == nil && fn.Pkg.Pkg.Name() == "main":
		return fn.Name() == "main" || fn.Name() == "init"
	}
	return token.IsExported(fn.Name()) || fn.Name() == "init"
}

// isHelper reports whether fn only serves another of the functions that has the
// same signature: it is called by that one, and cannot be reached as a value.
func (s *solver) isHelper(fn *ssa.Function, functions []*ssa.Function) bool {
	serves := false
	for _, other := range functions {
		serves = serves || types.Identical(other.Signature, fn.Signature) && s.reaches(other, fn) && !s.reaches(fn, other)
		for instr := range goapi.Instructions(other) {
			call, _ := instr.(ssa.CallInstruction)
			for _, operand := range instr.Operands(nil) {
				if *operand == fn && fn.Parent() == nil && (call == nil || operand != &call.Common().Value) {
					return false
				}
			}
		}
	}
	return serves && !isEntry(fn)
}
