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
	w.tryBoth(cond, p, func(p *path, holds bool) {
		p.at(r).constant = constant.MakeBool(holds)
		next(p, holds)
	})
}

// tryBoth calls next for both outcomes of a condition whose value is not known. If
// the path has already tested the same thing, it takes only the same outcome. The
// data may have changed in between, but leaving a path out can only hide findings.
func (w *walker) tryBoth(cond ssa.Value, p *path, next func(p *path, holds bool)) {
	like, repeated := w.repeated[cond]
	memo := slot{kind: condition, value: like.first}
	if o := p.at(p.slots[memo]); repeated && o.constant != nil && o.decidedBy != cond {
		next(p, constant.BoolVal(o.constant) != like.negated)
		return
	}
	if w.readsFlag(cond, maxFlagDepth) || w.mayReadSignal(cond) {
		p.guessFlag()
	}
	for i, p := range []*path{p.clone(), p} {
		holds := i == 0
		if repeated {
			p.slots[memo] = p.add(object{constant: constant.MakeBool(holds != like.negated), decidedBy: cond})
		}
		next(p, holds)
	}
}

// resume queues p at the instruction after at, which has put a truth value in s.
func (w *walker) resume(at task, p *path, s slot, holds bool) {
	p.slots[s] = p.add(object{constant: constant.MakeBool(holds)})
	w.queue = append(w.queue, task{at.block, at.index + 1, p})
}

// compare splits the path at a comparison, and reports whether instr is one.
func (w *walker) compare(instr *ssa.BinOp, at task) bool {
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
		w.tryBoth(instr, p, func(p *path, holds bool) {
			equal := instr.Op == token.EQL && holds || instr.Op == token.NEQ && !holds
			switch o := p.at(left); {
			case y.isNil && isError(instr.X.Type()):
				p.learnError(left, equal)
			case x.typ != nil && y.isNil && equal:
				return // only a failed Recv gives a nil message
			case x.typ != nil || isError(instr.X.Type()):
				if equal {
					p.sawError = p.sawError || x.typ == nil
					p.escape(left)
					p.escape(right)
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

// learnError records that the path has tested the error r, and with what outcome.
func (p *path) learnError(r ref, isNil bool) {
	p.at(r).isNil, p.at(r).notNil = isNil, !isNil
	p.escape(r)
	p.sawError = p.sawError || !isNil
	p.mayHaveFailed = p.mayHaveFailed || isNil && p.at(r).fromOtherCall && p.at(r).merged
}

// assert follows a message through a type assertion. The path on which every
// label has been ruled out does not exist.
func (w *walker) assert(instr *ssa.TypeAssert, at task) bool {
	p := at.path
	if goapi.Chooser(instr.X.Type()) == nil || goapi.Next(instr.AssertedType) == nil {
		w.escapeOperands(instr, p)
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
			excluded[i] = 1 // the switch has been reported already
		}
	}
	if slices.Contains(excluded, 0) {
		p.at(r).excluded = string(excluded)
		w.resume(at, p, ok, false)
	}
	return false
}

// A repeatedCondition relates a condition to the first one in its function that
// tests the same thing, or its opposite.
type repeatedCondition struct {
	first   ssa.Value
	negated bool
}

// findRepeatedConditions returns the conditions that fn tests more than once.
func findRepeatedConditions(fn *ssa.Function) map[ssa.Value]repeatedCondition {
	repeated, firsts := map[ssa.Value]repeatedCondition{}, map[string]repeatedCondition{}
	for instr := range goapi.Instructions(fn) {
		v, ok := instr.(ssa.Value)
		if !ok || !isBool(v.Type()) {
			continue
		}
		text, negated := exprKey(v, maxKeyDepth), false
		if op, ok := v.(*ssa.BinOp); ok {
			if isError(op.X.Type()) {
				continue
			}
			text, negated = comparisonKey(op)
		}
		if first, ok := firsts[text]; ok {
			repeated[first.first], repeated[v] = first, repeatedCondition{first.first, negated}
		} else {
			firsts[text] = repeatedCondition{v, negated}
		}
	}
	return repeated
}

// comparisonKey is exprKey for a comparison. It uses only == and <, so that a >= b
// has the key of a < b, negated.
func comparisonKey(op *ssa.BinOp) (text string, negated bool) {
	x, y := exprKey(op.X, maxKeyDepth), exprKey(op.Y, maxKeyDepth)
	switch op.Op {
	case token.EQL, token.NEQ:
		return min(x, y) + "==" + max(x, y), op.Op == token.NEQ
	case token.LSS, token.GEQ:
		return x + "<" + y, op.Op == token.GEQ
	}
	return y + "<" + x, op.Op == token.LEQ
}

// maxKeyDepth bounds the nesting of a key, whose length could otherwise double
// with each operation that uses one operand twice.
const maxKeyDepth = 6

// exprKey returns a text that is equal for two values that are computed in the
// same way.
func exprKey(v ssa.Value, depth int) string {
	depth--
	if depth < 0 {
		return v.Name()
	}
	switch v := v.(type) {
	case *ssa.BinOp:
		return fmt.Sprint("(", exprKey(v.X, depth), v.Op, exprKey(v.Y, depth), ")")
	case *ssa.UnOp:
		if v.Op != token.ARROW {
			return v.Op.String() + exprKey(v.X, depth)
		}
	case *ssa.Field:
		return fmt.Sprint(exprKey(v.X, depth), ".", v.Field)
	case *ssa.FieldAddr:
		return fmt.Sprint(exprKey(v.X, depth), ".", v.Field)
	case *ssa.Call:
		if builtin, ok := v.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "len" {
			return "len(" + exprKey(v.Call.Args[0], depth) + ")"
		}
	}
	return v.Name()
}
