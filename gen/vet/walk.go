package vet

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// maxVisits bounds the work on one function. A visit is a path that enters a block
// knowing something that no earlier path there knew. Paths that know the same are
// merged, so real functions need only a few visits for each block. Findings made
// before the limit stand.
const maxVisits = 50_000

// A walker executes one function symbolically. It takes paths breadth first, so a
// finding is explained by the shortest path to it. The walk ends because a path
// can know only finitely many things, and each block is entered once for each.
type walker struct {
	*checker
	fn       *ssa.Function
	queue    []task
	seen     map[visit]bool
	ids      interner
	live     map[ssa.Value][]bool // caches liveBlocks
	repeated map[ssa.Value]repeatedCondition
	// counted has the heads of the loops that the walk does not enter.
	counted map[*ssa.BasicBlock]bool
	// signalledLoops has the blocks in which any test may be that of a flag.
	signalledLoops map[*ssa.BasicBlock]bool
	returns        returns
}

// A task is a path that is waiting to run the instruction at index in block.
type task struct {
	block *ssa.BasicBlock
	index int
	*path
}

// A visit is a block with the canonical form of a path that has entered it.
type visit struct {
	block *ssa.BasicBlock
	key   string
}

// walk reports the faults of fn, and returns its summary.
func (c *checker) walk(fn *ssa.Function) *summary {
	w := &walker{
		checker: c, fn: fn, seen: map[visit]bool{}, live: map[ssa.Value][]bool{}, repeated: findRepeatedConditions(fn),
		ids: interner{map[slot]uint64{}, map[object]uint64{}}, counted: c.findCountedLoops(fn),
		signalledLoops: c.findSignalledLoops(fn),
	}
	start := w.entry()
	w.returns.inputs = map[slot]*inputUsage{}
	for s := range start.slots {
		if s.kind == input {
			w.returns.inputs[s] = new(inputUsage)
		}
	}
	w.queue = []task{{fn.Blocks[0], 0, start}}
	for ; len(w.queue) > 0; w.queue = w.queue[1:] {
		if len(w.seen) > maxVisits || len(w.queue) > maxVisits {
			w.returns.partial = true
			break
		}
		for at := w.queue[0]; at.index < len(at.block.Instrs) && w.step(at); {
			at.index++
		}
	}
	return w.buildSummary()
}

// entry returns the path at the start of the function, which holds the states that
// the caller provides. Only one that is passed by itself must be spent here.
func (w *walker) entry() *path {
	p := newPath()
	for _, v := range inputsOf(w.fn) {
		if holdsState(v.Type()) {
			r := p.add(object{typ: v.Type(), obtainedAt: v.Pos(), mustSpend: true, input: true})
			p.slots[slot{value: v}], p.slots[slot{kind: input, value: v}] = r, r
		}
		for state := range w.innerStates(v) {
			r := p.add(object{typ: state.typ, obtainedAt: v.Pos(), input: true})
			p.slots[state.slot], p.slots[slot{kind: input, value: v, field: state.path}] = r, r
		}
	}
	return p
}

// step runs one instruction, and reports whether the path goes on to the next.
func (w *walker) step(at task) bool {
	p, instr := at.path, at.block.Instrs[at.index]
	if _, isPhi := instr.(*ssa.Phi); isPhi {
		return true
	}
	if v, ok := instr.(ssa.Value); ok {
		p.redefine(v)
	}
	switch instr := instr.(type) {
	case *ssa.Jump:
		w.enter(at.block, at.block.Succs[0], p)
	case *ssa.If:
		w.split(instr.Cond, p, func(p *path, holds bool) {
			if holds {
				w.enter(at.block, at.block.Succs[0], p)
			} else {
				w.enter(at.block, at.block.Succs[1], p)
			}
		})
	case *ssa.Return:
		w.checkReturn(instr, p)
	case ssa.CallInstruction:
		return w.call(instr, p)
	case *ssa.RunDefers:
		return w.runDefers(p)
	case *ssa.BinOp:
		return !w.compare(instr, at)
	case *ssa.TypeAssert:
		return w.assert(instr, at)
	case *ssa.UnOp:
		return w.unary(instr, at)
	case *ssa.Send:
		w.forgetShared(p)
		p.sawError = p.sawError || !holdsState(instr.X.Type()) // it may be sending a failure
		return w.spend(p, p.of(instr.X), use{instr.Pos(), "sent on a channel"})
	default:
		w.transfer(instr, p)
	}
	return true
}

// transfer runs an instruction that neither branches nor spends a state.
func (w *walker) transfer(instr ssa.Instruction, p *path) {
	switch instr := instr.(type) {
	case *ssa.Alloc:
		p.slots[slot{kind: memory, value: instr}] = p.zero(pointee(instr))
		p.set(instr, p.add(object{notNil: true}))
	case *ssa.Store:
		w.store(instr, p)
	case *ssa.FieldAddr, *ssa.IndexAddr, *ssa.MakeSlice, *ssa.MakeMap, *ssa.MakeChan:
		p.set(instr.(ssa.Value), p.add(object{notNil: true}))
	case *ssa.Extract:
		p.set(instr, p.slots[slot{kind: component, value: instr.Tuple, index: instr.Index}])
	case *ssa.Field:
		if isNext(instr.X.Type(), instr.Field) {
			p.set(instr, p.of(instr.X))
		} else {
			p.copyParts(slot{value: instr.X, field: fieldKey(instr.Field)}, slot{value: instr})
		}
	case *ssa.MakeInterface:
		if holdsState(instr.Type()) && holdsState(instr.X.Type()) {
			p.set(instr, p.of(instr.X))
			return
		}
		w.escapeOperands(instr, p)
		p.set(instr, p.add(object{notNil: true}))
	case *ssa.MakeClosure:
		if w.isMove(instr.Fn.(*ssa.Function)) {
			p.set(instr, p.of(instr.Bindings[0])) // a method value is as good as its state
			return
		}
		w.escapeOperands(instr, p)
		p.set(instr, p.add(object{closure: instr, notNil: true}))
	case *ssa.Select:
		p.sawError = true // one case may be a cancellation
		w.forgetShared(p)
		w.escapeOperands(instr, p)
	default:
		w.escapeOperands(instr, p)
	}
}

// escapeOperands handles an instruction that the analysis does not model: what
// becomes of its operands is no longer known.
func (w *walker) escapeOperands(instr ssa.Instruction, p *path) {
	if v, ok := instr.(ssa.Value); ok && isPrintedState(v) {
		return
	}
	for _, operand := range instr.Operands(nil) {
		if r := p.slots[slot{value: *operand}]; r != 0 {
			p.escape(r)
		}
	}
}

// unary runs a load, a channel receive or a negation, and reports whether the path
// goes on to the next instruction.
func (w *walker) unary(instr *ssa.UnOp, at task) bool {
	switch instr.Op {
	case token.MUL:
		w.load(instr, at.path)
	case token.ARROW:
		w.forgetShared(at.path)
	case token.NOT:
		w.split(instr.X, at.path, func(p *path, holds bool) { w.resume(at, p, slot{value: instr}, !holds) })
		return false
	}
	return true
}

// spend marks a state as used up by u. If it was spent before, spend reports that
// and returns false: the path ends there, so that one mistake gives one finding.
func (w *walker) spend(p *path, r ref, u use) bool {
	switch state := p.at(r); {
	case state.typ == nil:
		p.escape(r)
	case state.forged:
	case state.spent != use{} && state.maybeUnspent:
		return false // the flag was guessed wrongly
	case state.spent != use{}:
		w.reportReused(state, u)
		return false
	default:
		// Nothing can test the error any more, so the state is used unchecked.
		if move := p.at(state.validIf).untested; move != nil && !p.holds(state.validIf) {
			w.reportIgnored(move)
		}
		state.spent = u
		w.returns.recordSpend(p, r, u)
	}
	return true
}

// enter queues p at the start of the block to, unless a path that knows the same
// has been there.
func (w *walker) enter(from, to *ssa.BasicBlock, p *path) {
	if w.counted[to] {
		w.returns.partial = true
		return
	}
	edge := slices.Index(to.Preds, from)
	// The phis of a block are simultaneous: read them all before setting any.
	var incoming []ref
	for _, instr := range to.Instrs {
		if phi, ok := instr.(*ssa.Phi); ok {
			incoming = append(incoming, p.of(phi.Edges[edge]))
		}
	}
	for i, r := range incoming {
		phi := to.Instrs[i].(*ssa.Phi)
		p.redefine(phi)
		p.set(phi, r)
		p.at(r).merged = isError(phi.Type())
	}
	for s, r := range p.slots {
		if o := p.at(r); s.kind == memory && len(to.Preds) > 1 {
			o.merged = o.merged || o.fromOtherCall || o.isNil && isError(pointee(s.value))
		}
	}
	key := p.canonicalize(func(s slot) bool { return w.isLive(s, to) }, &w.ids)
	if v := (visit{to, key}); !w.seen[v] {
		w.seen[v] = true
		w.queue = append(w.queue, task{to, 0, p})
	}
}

// redefine forgets what was known about v in an earlier iteration of a loop.
func (p *path) redefine(v ssa.Value) {
	for s := range p.slots {
		if s.value == v && s.kind <= memory {
			delete(p.slots, s)
		}
	}
}
