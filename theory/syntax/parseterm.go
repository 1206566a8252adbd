package syntax

import (
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// atClose reports whether the current term is over.
func (p *parser) atClose() bool {
	return p.tok.is("}") || p.tok.is(",") || p.atBoundary() ||
		p.kind == SessionDecl && p.tok.isWord("else") && !p.atExchange()
}

func (p *parser) atExchange() bool {
	after := p.peek(1)
	return p.tok.kind == tokWord && (after.is("->") || after.is("!") || after.is("?"))
}

// atBranch reports whether a branch starts, inside a choice.
func (p *parser) atBranch() bool {
	return p.depth > 1 && p.tok.kind == tokWord && (p.peek(1).is(":") || p.peek(1).kind == tokParens && p.peek(2).is(":"))
}

// atRec also takes the paper's μ, with or without a space after it.
func (p *parser) atRec() bool {
	name, mu := cutMu(p.tok.text)
	if p.tok.kind == tokWord && mu && name != "" {
		return p.peek(1).is(".")
	}
	return (p.tok.isWord("rec") || p.tok.kind == tokWord && mu) && p.peek(1).kind == tokWord && !p.peek(2).is("=") &&
		(p.peek(2).is(".") || p.peek(1).pos.Line == p.tok.pos.Line)
}

func cutMu(word string) (string, bool) {
	if rest, ok := strings.CutPrefix(word, "\u00b5"); ok {
		return rest, true
	}
	return strings.CutPrefix(word, "\u03bc")
}

// atIf tells "if !x then" from a send to a role named if.
func (p *parser) atIf() bool {
	if p.kind != SessionDecl || !p.tok.isWord("if") || p.peek(1).is("?") {
		return false
	}
	if !p.peek(1).is("!") {
		return true
	}
	after := p.peek(3)
	label := p.peek(2).kind == tokWord &&
		(after.is(";") || after.is("}") || after.is(",") || after.kind == tokWord && after.text != "then")
	return !label && p.peek(2).kind != tokBrackets
}

// required reads a term that may not be left out.
func (p *parser) required() *Term {
	if p.atClose() {
		p.expected("a message, a name or end")
	}
	return p.term()
}

// term reads a Global, a Local or a Process. It loops over a sequence, and
// recurs only into braces and conditionals.
func (p *parser) term() *Term {
	if p.depth++; p.depth > text.MaxNesting+1 {
		tooDeep(p.faults, p.tok.pos)
		p.next()
	}
	defer func() { p.depth-- }()
	var first *Term
	for hole := &first; hole != nil; {
		t := &Term{Pos: p.tok.pos}
		*hole = t
		var ok bool
		if hole, ok = p.statement(t); !ok && p.resume() {
			hole = &t.Body // read on for more faults; the tree is dropped
		}
	}
	return first
}

// resume skips the rest of a faulty statement, and reports whether another follows.
func (p *parser) resume() bool {
	for depth := 0; !p.atBoundary(); p.next() {
		switch {
		case p.tok.is("{"):
			depth++
		case depth > 0 && p.tok.is("}"):
			depth--
		case depth == 0 && p.atClose():
			return false
		case depth == 0 && p.got(";"):
			return true
		}
	}
	return false
}

// statement fills t, and returns the place for the term that follows, if any.
func (p *parser) statement(t *Term) (hole **Term, ok bool) {
	switch {
	case p.atClose():
		t.Pos = p.last
		return nil, true
	case p.atIf():
		return nil, p.conditional(t)
	case p.atExchange():
		return p.exchange(t)
	case p.atRec():
		keyword := p.next()
		name, mu := cutMu(keyword.text)
		if t.Name = (Ident{name, keyword.inside()}); !mu || name == "" {
			t.Name = p.next().ident()
		}
		t.Op, t.Doc, t.Name = OpRec, keyword.doc, p.binder(t.Name)
		p.want(".")
		return &t.Body, true
	case p.tok.kind != tokWord:
		p.expected("a message, a name or end")
		return nil, false
	case p.atBranch():
		return nil, p.finished(t)
	}
	if word := p.next(); word.text != "end" {
		t.Op, t.Name = OpJump, word.ident()
	}
	return nil, p.finished(t)
}

// finished checks that nothing follows a term that ends a sequence.
func (p *parser) finished(t *Term) bool {
	semicolon := p.got(";")
	switch {
	case p.atClose():
		return true
	case p.atBranch():
		p.expected(`"," or "}"`).Hint = "a comma goes between the branches of a choice"
	case t.Op == OpJump && !semicolon && p.tok.pos.Line == t.Pos.Line && p.kind == ProtocolDecl:
		p.expected(`"->"`)
	case t.Op == OpJump && !semicolon && p.tok.pos.Line == t.Pos.Line:
		p.expected(`"!" or "?"`)
	case p.depth > 1 && !semicolon:
		p.expected(`"," or "}"`)
	case !semicolon && !p.atExchange():
		return true // the caller knows what it expects
	case t.Op == OpExchange:
		p.faults.Errorf(p.tok.pos, "nothing can follow a choice").Hint = "name what follows with where, and end each branch with that name"
	default:
		p.faults.Errorf(p.tok.pos, "this can never run: the sequence has ended before it")
	}
	return false
}

// "if" Expr "then" Process "else" Process
func (p *parser) conditional(t *Term) bool {
	t.Op = OpIf
	p.next()
	start := p.tok
	for !p.tok.isWord("then") {
		if p.tok.kind == tokEOF || p.tok.is(";") || p.tok.is("}") {
			p.expected(`"then"`)
			return false
		}
		p.next()
	}
	code := scanner{src: p.scanner.src[start.offset:p.tok.offset], faults: new(fault.List)}
	var b strings.Builder
	for !code.done() {
		code.code(&b)
	}
	t.Cond = p.expr(b.String(), start.pos)
	p.next()
	t.Body = p.required()
	if !p.tok.isWord("else") {
		p.expected(`"else"`)
		return false
	}
	t.Close = p.next().pos
	t.Else = p.required()
	return true
}

// ( Role "->" Role | Role Dir ), then a value, a message or a choice.
func (p *parser) exchange(t *Term) (hole **Term, ok bool) {
	t.Op = OpExchange
	doc := p.tok.doc
	if !p.parties(t) {
		return nil, false
	}
	if p.kind == ProtocolDecl && !p.got(":") && !p.tok.is("{") && p.tok.kind != tokBrackets {
		p.expected(`":" and a label, "[" and a type, or "{" and a choice`)
		return nil, false
	}
	if p.tok.is("{") {
		return nil, p.choice(t, doc) && p.finished(t)
	}
	arm := p.newArm(t, doc)
	if p.tok.kind == tokBrackets {
		p.value(t, arm)
	} else if !p.message(arm) {
		return nil, false
	}
	if !p.got(";") && !p.atClose() {
		if p.expected(`";"`); p.tok.pos.Line == p.last.Line {
			return nil, false
		}
	}
	return &arm.Next, true
}

func (p *parser) parties(t *Term) (ok bool) {
	role, op := p.next().ident(), p.next()
	switch global := p.kind == ProtocolDecl; {
	case global && op.is("->"):
		t.From = role
		t.To, ok = p.word("the receiving role")
		return ok
	case global:
		p.faults.Errorf(op.pos, `expected "->", found %s`, op).Hint = "a protocol names both roles, as in a -> b: Label; ! and ? are for contexts"
		return false
	case op.is("->"):
		p.faults.Errorf(op.pos, `expected "!" or "?", found %s`, op).Hint = "a role names only its peer: peer ! Label sends, and peer ? Label receives"
		return false
	case op.is("!"):
		t.To = role
	default:
		t.From = role
	}
	return true
}

func (p *parser) newArm(t *Term, doc string) *Arm {
	arm := new(Arm)
	if arm.Pos, arm.Doc = p.tok.pos, p.tok.doc; arm.Doc == "" {
		arm.Doc = doc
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
			p.faults.Errorf(p.tok.pos, "a label in a process has no payload").Hint = "send the value after it, as in peer ! [1]"
		}
		arm.Fields = p.fields(p.next())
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

// "{" Msg ":" Term { "," Msg ":" Term } "}"
func (p *parser) choice(t *Term, doc string) bool {
	open := p.next()
	t.Braces = true
	if p.tok.is("}") {
		p.faults.Errorf(open.pos, "a choice needs at least one branch")
	}
	for !p.tok.is("}") && !p.atBoundary() {
		if arm := p.newArm(t, doc); p.message(arm) && (p.atClose() || p.want(":")) {
			arm.Next = p.term()
		} else {
			for p.resume() {
			}
		}
		if !p.got(",") {
			break
		}
	}
	if p.kind == SessionDecl && t.To.Text != "" && len(t.Arms) > 1 {
		p.faults.Errorf(open.pos, "a process sends one label at a time").Hint = "choose with if ... then ... else ..."
	}
	if t.Close = p.tok.pos; !p.got("}") {
		p.expected(`"," or "}"`).Notes = []string{"the choice opens at " + strings.TrimPrefix(open.pos.String(), open.pos.File+":")}
		return false
	}
	return true
}
