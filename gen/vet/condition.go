package vet

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// split calls next for each outcome of a condition that the path allows.
func (w *walker) split(cond ssa.Value, p *path, next func(p *path, holds bool)) {
	r := p.of(cond)
	if known := p.at(r).constant; known != nil {
		next(p, constant.BoolVal(known))
		return
	}
	w.guess(cond, p, func(p *path, holds bool) {
		p.at(r).constant = constant.MakeBool(holds)
		next(p, holds)
	})
}

// guess tries both outcomes, unless a like condition has been decided. The data
// may have changed since, but a path that is left out only hides findings.
func (w *walker) guess(cond ssa.Value, p *path, next func(p *path, holds bool)) {
	like, repeated := w.alike[cond]
	memo := slot{kind: condition, value: like.first}
	if o := p.at(p.slots[memo]); repeated && o.constant != nil && o.decidedBy != cond {
		next(p, constant.BoolVal(o.constant) != like.negated)
		return
	}
	for i, p := range []*path{p.clone(), p} {
		holds := i == 0
		if repeated {
			p.slots[memo] = p.add(object{constant: constant.MakeBool(holds != like.negated), decidedBy: cond})
		}
		next(p, holds)
	}
}

// resume goes on after an instruction that has put a truth value in s.
func (w *walker) resume(at position, p *path, s slot, holds bool) {
	p.slots[s] = p.add(object{constant: constant.MakeBool(holds)})
	w.queue = append(w.queue, position{at.block, at.index + 1, p})
}

// compare splits the path at a comparison, and reports whether instr is one.
func (w *walker) compare(instr *ssa.BinOp, at position) bool {
	if !isBool(instr.Type()) {
		return false
	}
	p, result := at.path, slot{value: instr}
	left, right := p.of(instr.X), p.of(instr.Y)
	x, y := *p.at(left), *p.at(right)
	if x.isNil || x.constant != nil && y.constant == nil && (instr.Op == token.EQL || instr.Op == token.NEQ) {
		left, right, x, y = right, left, y, x
	}
	switch {
	case x.constant != nil && y.constant != nil:
		w.resume(at, p, result, constant.Compare(x.constant, instr.Op, y.constant))
	case y.isNil && (x.isNil || x.notNil):
		w.resume(at, p, result, x.isNil == (instr.Op == token.EQL))
	default:
		w.guess(instr, p, func(p *path, holds bool) {
			equal := instr.Op == token.EQL && holds || instr.Op == token.NEQ && !holds
			switch o := p.at(left); {
			case y.isNil && isError(instr.X.Type()):
				p.learnError(left, equal)
			case x.typ != nil && y.isNil && equal:
				return // only a failed Recv gives a nil message
			case x.typ != nil || isError(instr.X.Type()):
				if equal {
					p.release(left)
					p.release(right)
				}
			case y.isNil:
				o.isNil, o.notNil = equal, !equal
			case equal && y.constant != nil:
				o.constant = y.constant
			}
			w.resume(at, p, result, holds)
		})
	}
	return true
}

func (p *path) learnError(r ref, isNil bool) {
	p.at(r).isNil, p.at(r).notNil = isNil, !isNil
	p.release(r)
	p.troubled = p.troubled || !isNil
	p.doubtful = p.doubtful || isNil && p.at(r).foreign && p.at(r).merged
}

// assert follows a message through a type assertion. The path on which every
// label has been ruled out does not exist.
func (w *walker) assert(instr *ssa.TypeAssert, at position) bool {
	p := at.path
	if goapi.Chooser(instr.X.Type()) == nil || goapi.Next(instr.AssertedType) == nil {
		w.releaseOperands(instr, p)
		return true
	}
	r := p.of(instr.X)
	if p.at(r).typ == nil {
		return true
	}
	if !instr.CommaOk {
		p.at(r).typ = instr.AssertedType
		p.set(instr, r)
		return true
	}
	value, ok := slot{kind: component, value: instr}, slot{kind: component, value: instr, index: 1}
	if known := p.at(r).typ; goapi.Next(known) != nil {
		matches := types.Identical(known, instr.AssertedType)
		if matches {
			p.slots[value] = r
		}
		w.resume(at, p, ok, matches)
		return false
	}
	messages := w.messagesOf(instr.X.Type())
	excluded := []byte(p.at(r).excluded + strings.Repeat("\x00", len(messages)-len(p.at(r).excluded)))
	for i, m := range messages {
		if types.Identical(m.Type(), instr.AssertedType) && excluded[i] == 0 {
			q := p.clone()
			q.at(r).typ, q.at(r).excluded, q.slots[value] = m.Type(), "", r
			if err := q.at(r).validIf; err != 0 {
				q.learnError(err, true) // a failed Recv gives no message
			}
			w.resume(at, q, ok, true)
			excluded[i] = 1
		} else if slices.Contains(w.omitted[instr.Pos()], m) {
			excluded[i] = 1 // one finding is enough
		}
	}
	if slices.Contains(excluded, 0) {
		p.at(r).excluded = string(excluded)
		w.resume(at, p, ok, false)
	}
	return false
}

// A likeness relates a condition to the first one that tests the same thing.
type likeness struct {
	first   ssa.Value
	negated bool
}

// findAlike returns the conditions that fn tests more than once.
func findAlike(fn *ssa.Function) map[ssa.Value]likeness {
	alike, firsts := map[ssa.Value]likeness{}, map[string]likeness{}
	for instr := range goapi.Instructions(fn) {
		v, ok := instr.(ssa.Value)
		if !ok || !isBool(v.Type()) {
			continue
		}
		text, negated := spell(v, spellingDepth), false
		if op, ok := v.(*ssa.BinOp); ok {
			if isError(op.X.Type()) {
				continue
			}
			text, negated = spellComparison(op)
		}
		if first, ok := firsts[text]; ok {
			alike[first.first], alike[v] = first, likeness{first.first, negated}
		} else {
			firsts[text] = likeness{v, negated}
		}
	}
	return alike
}

// spellComparison writes a comparison with == or <, so that a >= b is !(a < b).
func spellComparison(op *ssa.BinOp) (text string, negated bool) {
	x, y := spell(op.X, spellingDepth), spell(op.Y, spellingDepth)
	switch op.Op {
	case token.EQL, token.NEQ:
		return min(x, y) + "==" + max(x, y), op.Op == token.NEQ
	case token.LSS, token.GEQ:
		return x + "<" + y, op.Op == token.GEQ
	}
	return y + "<" + x, op.Op == token.LEQ
}

// spellingDepth keeps the text of a shared operand from doubling without bound.
const spellingDepth = 6

// spell gives the same text for two values that are computed in the same way.
func spell(v ssa.Value, depth int) string {
	if depth--; depth < 0 {
		return v.Name()
	}
	switch v := v.(type) {
	case *ssa.BinOp:
		return fmt.Sprint("(", spell(v.X, depth), v.Op, spell(v.Y, depth), ")")
	case *ssa.UnOp:
		if v.Op != token.ARROW {
			return v.Op.String() + spell(v.X, depth)
		}
	case *ssa.Field:
		return fmt.Sprint(spell(v.X, depth), ".", v.Field)
	case *ssa.FieldAddr:
		return fmt.Sprint(spell(v.X, depth), ".", v.Field)
	case *ssa.Call:
		if builtin, ok := v.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "len" {
			return "len(" + spell(v.Call.Args[0], depth) + ")"
		}
	}
	return v.Name()
}
