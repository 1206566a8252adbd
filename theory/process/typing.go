package process

import (
	"fmt"
	"go/constant"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A typing is one attempt to give a session sorts and local types.
type typing struct {
	*Session
	unifier
	construction
	faults   faults
	budget   int // what remains of the limit; negative once it is spent
	limitErr theory.LimitError
}

// newTyping returns a typing with the constraints of every expression and declared
// variable. The verb says what is being done, for the error if the limit is reached.
func newTyping(s *Session, limit theory.Limit, verb string) *typing {
	if limit <= 0 {
		limit = theory.DefaultLimit
	}
	t := &typing{Session: s, unifier: newUnifier(s.cells), budget: int(limit)}
	t.limitErr = theory.LimitError{Pos: s.decl.Name.Pos, Task: verb + " " + s.decl.Name.Text, Limit: limit}
	for i := range s.nodes {
		n := &s.nodes[i]
		if n.declared != nil {
			variable := n.arms[0].Fields[0]
			t.require(n.cell, constraint{allows: n.declared.set(), reason: variable.Name + " is declared as " + n.declared.name, pos: variable.Pos})
		}
		if n.expr != nil && t.constrain(n.expr) && n.form == conditional {
			if c := t.require(n.expr.cell, constraint{allows: boolSort.set(), reason: "if needs a bool", pos: n.pos}); c != nil {
				t.faults.add(c.explain(fault.New(codeSort, n.expr.source.Pos, "the condition %s is not a bool", n.expr)))
			}
		}
	}
	return t
}

// charge takes a state of that many bytes from the budget, at the rate of
// [theory.Limit].
func (t *typing) charge(bytes int) { t.budget -= 1 + bytes/256 }

// err returns the faults, or else a *LimitError if the limit is spent.
func (t *typing) err() error {
	if len(t.faults) == 0 && t.budget < 0 {
		return &t.limitErr
	}
	return t.faults.err()
}

// constrain records the constraints of e, and reports whether they can be met.
func (t *typing) constrain(e *expr) bool {
	name, pos := e.source.Text, e.source.Pos
	if e.literal != nil {
		t.require(e.cell, constraint{allows: e.fits, reason: e.String() + " is " + e.describeLiteral(), pos: pos})
		t.classes[e.cell].decimal = e.decimal
	}
	if e.op == nil {
		return true
	}
	ok := true
	for _, arg := range e.args {
		ok = t.constrain(arg) && ok
	}
	if s := e.op.result; s != nil {
		t.require(e.cell, constraint{allows: s.set(), reason: name + " gives a " + s.name, pos: pos})
	}
	for _, arg := range e.args {
		if !ok {
			break
		}
		if c := t.require(arg.cell, constraint{allows: e.op.takes, reason: name + " needs " + e.op.needs, pos: pos}); c != nil {
			t.faults.add(c.explain(fault.New(codeSort, pos, "%s cannot be applied to %s", name, arg)))
			ok = false
		} else if c := t.unify(e.args[0].cell, arg.cell); c != nil {
			t.faults.add(c.explain(fault.New(codeSort, pos, "the operands of %s have different sorts in %s", name, e)))
			ok = false
		}
	}
	return ok
}

// describeLiteral says what limits the sorts of the literal e, as in "a negative
// number".
func (e *expr) describeLiteral() string {
	switch first := e.fits.first(); {
	case e.fits&numbers == 0:
		return "a " + first.name
	case first.kind == floating:
		return "a float"
	case constant.Sign(e.literal) < 0:
		return "a negative number"
	case e.fits != numbers:
		return fmt.Sprintf("a number of %d bits", constant.BitLen(constant.ToInt(e.literal)))
	}
	return "a number"
}

// message returns the type of an arm of n, with the sorts as they stand.
func (t *typing) message(n *node, a *arm) *theory.Message {
	m := &theory.Message{Label: a.Label, Doc: a.Doc, Pos: a.Pos}
	if n.hasValue() {
		m.Fields = []theory.Field{{Type: t.typeOf(n.cell), Pos: a.Pos}}
	}
	return m
}

// typeNode returns n as a node of a local type, without its branches.
func (s *Session) typeNode(n *node) theory.Node {
	switch self := s.roles[n.role].Name; {
	case n.sends():
		return theory.Node{From: self, To: n.peerName, Pos: n.pos}
	case n.receives():
		return theory.Node{From: n.peerName, To: self, Pos: n.pos}
	}
	return theory.Node{Pos: n.pos}
}

// A link says how a search came to a state: from which earlier state, and by which
// arm of which node. The node is nil if no message was sent.
type link struct {
	from int
	node *node
	arm  *arm
}

// runTo returns the messages on the way from state 0 to a state.
func (t *typing) runTo(state int, links []link) []theory.Step {
	var run []theory.Step
	for ; state != 0; state = links[state].from {
		if l := links[state]; l.node != nil {
			n := t.typeNode(l.node)
			run = append(run, theory.Step{From: n.From, To: n.To, Message: t.message(l.node, l.arm)})
		}
	}
	slices.Reverse(run)
	return run
}
