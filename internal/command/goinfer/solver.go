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

// A solver finds where each state can go. It is an inclusion-based (Andersen)
// points-to analysis: each instruction becomes a constraint that one set of
// abstract values includes another, and solve applies the constraints until no set
// grows. It ignores the order of instructions, but is context-sensitive: each
// chain of calls that involves a state has its own frame.
//
// There are finitely many frames and abstract values, and sets only grow, so it
// ends.
type solver struct {
	program   *ssa.Program
	protocols []*protocol
	functions []*ssa.Function // of the packages that are followed

	tasks        []func() // the work list
	frames       map[frameKey]*frame
	globals      map[*ssa.Global]*valueSet
	users        map[*ssa.Global][]*ssa.Function // the functions that mention it
	states       map[origin]*state
	closures     map[*ssa.Function][]abstractValue // made from each function literal
	escaped      map[abstractValue]bool
	reachable    map[*ssa.Function]map[*ssa.Function]bool // caches reaches
	statePartsOf map[types.Type][]types.Type              // caches stateParts
	// unknownFuncs has, by role, a place that gives it a function whose code is not
	// known.
	unknownFuncs map[*role]token.Pos
}

func newSolver(program *ssa.Program, protocols []*protocol, functions []*ssa.Function) *solver {
	s := &solver{
		program: program, protocols: protocols, functions: functions,
		frames: map[frameKey]*frame{}, globals: map[*ssa.Global]*valueSet{}, users: map[*ssa.Global][]*ssa.Function{},
		states: map[origin]*state{}, closures: map[*ssa.Function][]abstractValue{}, escaped: map[abstractValue]bool{},
		statePartsOf: map[types.Type][]types.Type{}, unknownFuncs: map[*role]token.Pos{},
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

func (s *solver) enqueue(task func()) { s.tasks = append(s.tasks, task) }

// solve runs the queued tasks, and those that they queue, until none is left.
func (s *solver) solve() {
	for ; len(s.tasks) > 0; s.tasks = s.tasks[1:] {
		s.tasks[0]()
	}
}

// A frame is one copy of a function in the analysis, with its own set for each SSA
// value. A helper that is called from two places has two frames, so that the
// states of the two calls do not mix.
type frame struct {
	*solver
	frameKey
	generated bool // the function is in a generated file
	values    map[ssa.Value]*valueSet
	constants map[ssa.Value]*valueSet
	reached   map[*ssa.BasicBlock]bool
	callees   valueSet // the function values whose calls use this frame
	result    valueSet
}

// A frameKey identifies a frame. With no caller, the frame is shared by every call
// that has no frame of its own.
type frameKey struct {
	caller *frame
	site   ssa.CallInstruction
	callee abstractValue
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
		values: map[ssa.Value]*valueSet{}, constants: map[ssa.Value]*valueSet{}, reached: map[*ssa.BasicBlock]bool{},
	}
	s.frames[key] = f
	s.forEach(&f.callees, func(a abstractValue) {
		for i, v := range fn.FreeVars {
			if a.closure == nil {
				s.addIfFits(f.of(v), abstractValue{}, v.Type())
			} else {
				s.flow(a.frame.of(a.closure.Bindings[i]), f.of(v), v.Type())
			}
		}
	})
	f.reach(fn.Blocks[0])
	if fn.Recover != nil {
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
		s.add(&f.callees, key.callee)
		f.takeUnknownArguments()
	}
	return f, fresh
}

// takeUnknownArguments lets each parameter that is not a state be anything.
func (f *frame) takeUnknownArguments() {
	for _, v := range f.callee.fn.Params {
		f.addIfFits(f.of(v), abstractValue{}, v.Type())
		f.add(f.constant(v), abstractValue{})
	}
}

// callFromOutside analyses a function as code that is not followed might call it:
// with unknown arguments, and with results that escape.
func (s *solver) callFromOutside(callee abstractValue) {
	if callee.fn.Blocks == nil {
		return
	}
	if f, fresh := s.enter(frameKey{callee: callee, entry: true}); fresh {
		s.escapeAll(&f.result, escape{callee.fn.Pos(), "returned to code that cannot be followed"})
	}
}

func valueOfFunc(fn *ssa.Function) abstractValue {
	return abstractValue{kind: functionKind, typ: fn.Signature, fn: fn}
}

// of returns the set of abstract values for v in this frame.
func (f *frame) of(v ssa.Value) *valueSet {
	if f.values[v] != nil {
		return f.values[v]
	}
	values := new(valueSet)
	f.values[v] = values
	switch v := v.(type) {
	case *ssa.Function:
		f.add(values, valueOfFunc(v))
	case *ssa.Global:
		f.addGlobal(values, v)
	}
	if !f.generated && len(f.stateParts(v.Type())) > 0 {
		f.forEach(values, func(a abstractValue) {
			if a.kind == stateKind {
				a.state.seen = true
			}
		})
	}
	return values
}

// addGlobal adds the address of g to a set. If other packages can reach g, its
// contents are unknown. Otherwise every function that mentions g is analysed,
// since any of them may store to it, whoever calls them.
func (s *solver) addGlobal(to *valueSet, g *ssa.Global) {
	if len(s.stateParts(g.Type())) == 0 {
		return
	}
	if token.IsExported(g.Name()) && g.Pkg.Pkg.Name() != "main" || !slices.Contains(s.functions, g.Pkg.Func("init")) || slices.ContainsFunc(s.users[g], isGeneric) {
		s.add(to, abstractValue{})
		return
	}
	if s.globals[g] == nil {
		s.globals[g] = new(valueSet)
		for _, fn := range s.users[g] {
			s.callFromOutside(valueOfFunc(fn))
		}
	}
	s.add(to, abstractValue{kind: referenceKind, typ: g.Type(), contents: s.globals[g]})
}

// An escape is a place that gives values to code that is not followed. Its field
// how completes the sentence "its state is ...".
type escape struct {
	pos token.Pos
	how string
}

func (s *solver) escapeAll(values *valueSet, e escape) {
	s.forEach(values, func(a abstractValue) { s.escape(a, e) })
}

// escape assumes the worst of what other code does with a value: it may make any
// move on a state, call a function, and read or write through a reference.
func (s *solver) escape(a abstractValue, e escape) {
	if s.escaped[a] {
		return
	}
	s.escaped[a] = true
	switch a.kind {
	case stateKind:
		a.state.escape, a.state.escapePos, a.state.seen = e.how, e.pos, true
	case functionKind:
		s.callFromOutside(a)
	case interfaceKind:
		s.escapeAll(a.contents, e)
	case referenceKind:
		for _, t := range parts(a.typ) {
			s.addIfFits(a.contents, abstractValue{}, t)
			s.forEach(a.contents, func(inner abstractValue) {
				if s.fits(inner, t) {
					s.escape(inner, e)
				}
			})
		}
	}
}

// userPos returns the position to show for instr. Inside generated code, that is
// the user's call which leads to it.
func (f *frame) userPos(instr ssa.Instruction) token.Pos {
	for (f.generated || !instr.Pos().IsValid()) && f.caller != nil {
		f, instr = f.caller, f.site
	}
	if !instr.Pos().IsValid() {
		return f.callee.fn.Pos()
	}
	return instr.Pos()
}
