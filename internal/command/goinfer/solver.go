package goinfer

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// maxFrames bounds how many calls get a frame of their own. Later ones share a
// frame with other calls of the function, which is less exact but as sound.
const maxFrames = 20_000

// A solver finds where each state can go: an inclusion-based points-to analysis,
// with a frame for each chain of calls that involves a state.
type solver struct {
	program   *ssa.Program
	protocols []*protocol
	functions []*ssa.Function // of the packages that are followed

	tasks     []func()
	frames    map[frameKey]*frame
	globals   map[*ssa.Global]*set
	users     map[*ssa.Global][]*ssa.Function
	states    map[origin]*state
	closures  map[*ssa.Function][]atom
	escaped   map[atom]bool
	reachable map[*ssa.Function]map[*ssa.Function]bool
	leavesOf  map[types.Type][]types.Type
	// unknownPlayers has the places that give a role a function from outside.
	unknownPlayers map[*role]token.Pos
}

func newSolver(program *ssa.Program, protocols []*protocol, functions []*ssa.Function) *solver {
	s := &solver{
		program: program, protocols: protocols, functions: functions,
		frames: map[frameKey]*frame{}, globals: map[*ssa.Global]*set{}, users: map[*ssa.Global][]*ssa.Function{},
		states: map[origin]*state{}, closures: map[*ssa.Function][]atom{}, escaped: map[atom]bool{},
		leavesOf: map[types.Type][]types.Type{}, unknownPlayers: map[*role]token.Pos{},
		reachable: map[*ssa.Function]map[*ssa.Function]bool{},
	}
	for _, fn := range functions {
		for instr := range goapi.Instructions(fn) {
			for _, operand := range instr.Operands(nil) {
				if g, ok := (*operand).(*ssa.Global); ok {
					s.users[g] = append(s.users[g], fn)
				}
			}
		}
	}
	return s
}

func (s *solver) later(task func()) { s.tasks = append(s.tasks, task) }

func (s *solver) solve() {
	for ; len(s.tasks) > 0; s.tasks = s.tasks[1:] {
		s.tasks[0]()
	}
}

// A frame is a function as it runs for some of its calls.
type frame struct {
	*solver
	frameKey
	generated bool
	values    map[ssa.Value]*set
	constants map[ssa.Value]*set
	reached   map[*ssa.BasicBlock]bool
	madeBy    set // the closures that it runs
	result    set
}

type frameKey struct {
	caller *frame
	site   ssa.CallInstruction
	callee atom
	role   *role // for a role function
	entry  bool  // called from outside
}

// frameFor returns the frame for the key, and whether it is new.
func (s *solver) frameFor(key frameKey) (*frame, bool) {
	if f := s.frames[key]; f != nil {
		return f, false
	}
	fn := key.callee.fn
	f := &frame{
		solver: s, frameKey: key, generated: s.isGenerated(fn),
		values: map[ssa.Value]*set{}, constants: map[ssa.Value]*set{}, reached: map[*ssa.BasicBlock]bool{},
	}
	s.frames[key] = f
	s.each(&f.madeBy, func(a atom) {
		for i, v := range fn.FreeVars {
			if a.closure == nil {
				s.addIfFits(f.of(v), atom{}, v.Type())
			} else {
				s.flow(a.frame.of(a.closure.Bindings[i]), f.of(v), v.Type())
			}
		}
	})
	if f.reach(fn.Blocks[0]); fn.Recover != nil {
		f.reach(fn.Recover)
	}
	return f, true
}

func (s *solver) isGenerated(fn *ssa.Function) bool {
	return slices.ContainsFunc(s.protocols, func(p *protocol) bool { return p.file.FileStart <= fn.Pos() && fn.Pos() < p.file.FileEnd })
}

// enter returns the frame of a function whose arguments come from outside.
func (s *solver) enter(key frameKey) (*frame, bool) {
	f, fresh := s.frameFor(key)
	if fresh {
		s.add(&f.madeBy, key.callee)
		for _, v := range key.callee.fn.Params {
			s.addIfFits(f.of(v), atom{}, v.Type())
			s.add(f.constant(v), atom{})
		}
	}
	return f, fresh
}

// expose runs a function as code that is not followed might.
func (s *solver) expose(callee atom) {
	if callee.fn.Blocks == nil {
		return
	}
	if f, fresh := s.enter(frameKey{callee: callee, entry: true}); fresh {
		s.escapeAll(&f.result, escape{callee.fn.Pos(), "returned to code that cannot be followed"})
	}
}

func functionAtom(fn *ssa.Function) atom { return atom{kind: function, typ: fn.Signature, fn: fn} }

// of returns the atoms of v.
func (f *frame) of(v ssa.Value) *set {
	if f.values[v] != nil {
		return f.values[v]
	}
	atoms := new(set)
	f.values[v] = atoms
	switch v := v.(type) {
	case *ssa.Function:
		f.add(atoms, functionAtom(v))
	case *ssa.Global:
		f.addGlobal(atoms, v)
	}
	if !f.generated && len(f.leaves(v.Type())) > 0 {
		f.each(atoms, func(a atom) {
			if a.kind == held {
				a.state.seen = true
			}
		})
	}
	return atoms
}

// addGlobal adds the address of g. All the functions that mention g may then
// matter, whoever calls them.
func (s *solver) addGlobal(to *set, g *ssa.Global) {
	if len(s.leaves(g.Type())) == 0 {
		return
	}
	if token.IsExported(g.Name()) && g.Pkg.Pkg.Name() != "main" || !slices.Contains(s.functions, g.Pkg.Func("init")) || slices.ContainsFunc(s.users[g], isGeneric) {
		s.add(to, atom{})
		return
	}
	if s.globals[g] == nil {
		s.globals[g] = new(set)
		for _, fn := range s.users[g] {
			s.expose(functionAtom(fn))
		}
	}
	s.add(to, atom{kind: reference, typ: g.Type(), contents: s.globals[g]})
}

// An escape is a place that gives values to code that is not followed. How
// completes "it is ...".
type escape struct {
	pos token.Pos
	how string
}

func (s *solver) escapeAll(atoms *set, e escape) { s.each(atoms, func(a atom) { s.escape(a, e) }) }

// escape assumes the worst of what other code does with an atom.
func (s *solver) escape(a atom, e escape) {
	if s.escaped[a] {
		return
	}
	s.escaped[a] = true
	switch a.kind {
	case held:
		a.state.escape, a.state.escapePos, a.state.seen = e.how, e.pos, true
	case function:
		s.expose(a)
	case box:
		s.escapeAll(a.contents, e)
	case reference:
		for _, t := range parts(a.typ) {
			s.addIfFits(a.contents, atom{}, t)
			s.each(a.contents, func(inner atom) {
				if s.fits(inner, t) {
					s.escape(inner, e)
				}
			})
		}
	}
}

// place returns the position of instr, or of the user's call that leads to it.
func (f *frame) place(instr ssa.Instruction) token.Pos {
	for (f.generated || !instr.Pos().IsValid()) && f.caller != nil {
		f, instr = f.caller, f.site
	}
	if !instr.Pos().IsValid() {
		return f.callee.fn.Pos()
	}
	return instr.Pos()
}
