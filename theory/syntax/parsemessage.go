package syntax

import (
	"fmt"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// exchange reads ( Role "->" Role | Role Dir ), and then a value, one message or
// branches in braces. Its results are those of statement.
func (p *parser) exchange(t *Term) (next **Term, ok bool) {
	t.Op, t.Doc = OpExchange, p.tok.doc
	if !p.parties(t) {
		return nil, false
	}
	if p.kind.isGlobal() && !p.got(":") && !p.tok.is("{") && p.tok.kind != tokBrackets {
		p.expected(`":" and a label, "[" and a type, or "{" and a choice`)
		return nil, false
	}
	if p.tok.is("{") {
		return nil, p.branches(t) && p.checkLast(t)
	}
	if p.atLost() && !p.atBoundary(1) {
		p.errorAt(p.tok, `"if lost" is a branch of a choice`).Hint = "write " + parties(t) + " { if lost: ... }"
		return nil, false
	}
	arm := p.newArm(t)
	if p.tok.kind == tokBrackets {
		p.value(t, arm)
	} else if !p.message(arm) {
		return nil, false
	}
	return &arm.Next, p.semicolon()
}

// parties reads the sender and the receiver, or the peer and the direction.
func (p *parser) parties(t *Term) (ok bool) {
	role, op := p.next().ident(), p.next()
	switch global := p.kind.isGlobal(); {
	case global && op.is("->"):
		t.From = role
		t.To, ok = p.word("the receiving role")
		return ok
	case global:
		p.errorAt(op, `expected "->", found %s`, op).Hint = "a protocol names both roles, as in a -> b: Label; ! and ? are for contexts"
		return false
	case op.is("->"):
		p.errorAt(op, `expected "!" or "?", found %s`, op).Hint = "a role names only its peer: peer ! Label sends, and peer ? Label receives"
		return false
	case op.is("!"):
		t.To = role
	default:
		t.From = role
	}
	return true
}

// newArm adds an arm to t that starts at the current token. With no comment of
// its own, it has the one above t.
func (p *parser) newArm(t *Term) *Arm {
	arm := new(Arm)
	arm.Pos, arm.Doc = p.tok.pos, p.tok.doc
	if arm.Doc == "" {
		arm.Doc = t.Doc
	}
	t.Arms, p.arms = append(t.Arms, arm), append(p.arms, arm)
	return arm
}

// Msg = Label [ Fields ]
func (p *parser) message(arm *Arm) bool {
	label, ok := p.word("a label")
	arm.Label = label.Text
	if ok && p.tok.kind == tokParens {
		if p.kind == SessionDecl {
			p.errorAt(p.tok, "a label in a process has no payload").Hint = "send the value after it, as in peer ! [1]"
		}
		arm.Fields, arm.Layout = p.fields(p.next())
	}
	return ok
}

// "[" ( Type | Expr | Name [ Type ] ) "]"
func (p *parser) value(t *Term, arm *Arm) {
	switch group := p.next(); {
	case p.kind != SessionDecl:
		arm.Fields = p.valueType(group)
	case t.To.Text != "":
		arm.Value = p.expr(group.text, group.inside())
	default:
		arm.Fields = p.variable(group)
	}
}

// "{" Case ":" Term { "," Case ":" Term } "}"
func (p *parser) branches(t *Term) bool {
	open := p.tok
	t.Braces = true
	ok := p.braceList(t, func() {
		arm := p.newArm(t)
		arm.Next = p.branchBody(p.branchCase(t, arm))
	})
	if p.kind == SessionDecl && t.To.Text != "" && len(t.Arms) > 1 {
		p.errorAt(open, "a process sends one label at a time").Hint = "choose with if ... then ... else ..."
	}
	return ok && t.Arms != nil
}

// Case = Msg | "if" "lost"
func (p *parser) branchCase(t *Term, arm *Arm) bool {
	if !p.atLost() {
		return p.message(arm)
	}
	arm.Kind = theory.KindLost
	p.refuseInProcess(`"if lost"`)
	keyword, lost := p.next(), p.next()
	if t.From.Text == "" {
		d := p.faults.Errorf(fault.Choice, keyword.pos, `only a receive can have "if lost"`)
		d.End, d.Hint = lost.end, "a send to a lost role is dropped: add the branch to the next receive from "+t.To.Text
	}
	return true
}

// branchBody reads ":" Term, or nothing, which means end. If the head of the
// branch was not understood, it skips the branch.
func (p *parser) branchBody(headOK bool) *Term {
	if headOK && (p.atClose() || p.want(":")) {
		return p.term()
	}
	for more := true; more; {
		more = p.skipStatement()
	}
	return &Term{Pos: p.last}
}

// braceList reads "{" item { "," item } "}" for the term t, and sets t.Close.
func (p *parser) braceList(t *Term, item func()) bool {
	open := p.next()
	if p.tok.is("}") {
		p.errorAt(open, "a choice needs at least one branch")
	}
	for more := true; more && !p.tok.is("}") && !p.atBoundary(0); more = p.got(",") {
		item()
	}
	return p.closeBrace(t, open, `"," or "}"`, "the choice")
}

// closeBrace reads the brace that matches open, and sets t.Close. If it is
// missing, the error says what was expected, and where the construct opens.
func (p *parser) closeBrace(t *Term, open token, expected, construct string) bool {
	t.Close = p.tok.pos
	if p.got("}") {
		return true
	}
	d := p.expected(expected)
	d.Notes = []string{fmt.Sprintf("%s opens at %d:%d", construct, open.pos.Line, open.pos.Column)}
	fault.Relate(d, open.pos, construct+" opens here")
	return false
}
