package syntax

import (
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// requiredTerm reads a term in a place where "end" may not be left out.
func (p *parser) requiredTerm() *Term {
	if p.atClose() {
		p.expected("a message, a name or end")
	}
	return p.term()
}

// term reads a Global, a Local or a Process. It loops over a sequence, and recurs
// only into braces and conditionals, so a long sequence needs no stack.
func (p *parser) term() *Term {
	p.depth++
	if p.depth > text.MaxNesting+1 {
		p.tooDeep(p.tok.pos)
		p.next()
	}
	defer func() { p.depth-- }()
	var first *Term
	for slot := &first; slot != nil; {
		t := &Term{Pos: p.tok.pos}
		*slot = t
		next, ok := p.statement(t)
		if ok {
			slot = next
			continue
		}
		completeAfterError(t)
		if !p.skipStatement() {
			break
		}
		// Read on, for more errors and for the names that an editor shows. The next
		// statement replaces one of which nothing was understood.
		if t.Op != OpEnd {
			slot = new(*Term)
		}
	}
	return first
}

// completeAfterError puts an end wherever t lacks a term, so that the readers of
// a partial tree meet no nil term.
func completeAfterError(t *Term) {
	var slots []**Term
	switch {
	case t.Op == OpExchange && t.Arms == nil:
		*t = Term{Pos: t.Pos}
	case t.Op == OpIf:
		slots = append(slots, &t.Body, &t.Else)
	case t.Op == OpEach, t.Op == OpDo && t.Exits == nil:
		slots = append(slots, &t.Next)
	}
	for _, arm := range t.Arms {
		slots = append(slots, &arm.Next)
	}
	for _, slot := range slots {
		if *slot == nil {
			*slot = &Term{Pos: t.Pos}
		}
	}
}

// skipStatement skips the rest of a faulty statement, and reports whether another
// follows in the same sequence.
func (p *parser) skipStatement() bool {
	for braces := 0; !p.atBoundary(0); p.next() {
		switch {
		case p.tok.is("{"):
			braces++
		case braces > 0 && p.tok.is("}"):
			braces--
		case braces == 0 && p.atClose():
			return false
		case braces == 0 && p.got(";"):
			return true
		}
	}
	return false
}

// statement reads one element of a sequence into t. It returns the slot for the
// term that follows, or nil if t ends the sequence.
func (p *parser) statement(t *Term) (next **Term, ok bool) {
	switch {
	case p.atClose():
		t.Pos = p.last
		return nil, true
	case p.atBranch():
		return nil, p.checkLast(t)
	case p.atIf():
		return nil, p.conditional(t)
	case p.atExchange():
		return p.exchange(t)
	case p.atRec():
		p.rec(t)
		return &t.Body, true
	case p.atChoice():
		return nil, p.choice(t) && p.checkLast(t)
	case p.atEach():
		return p.each(t)
	case p.atDo():
		return p.call(t)
	case p.atReturn():
		p.exit(t)
	case p.tok.kind != tokWord:
		p.expected("a message, a name or end")
		return nil, false
	case p.tok.text == "end":
		p.next()
	default:
		t.Op, t.Name = OpJump, p.next().ident()
	}
	return nil, p.checkLast(t)
}

// "rec" Name "."
func (p *parser) rec(t *Term) {
	keyword := p.next()
	t.Op, t.Doc = OpRec, keyword.doc
	if name, mu := cutMu(keyword.text); mu && name != "" {
		t.Name = Ident{name, keyword.inside()}
	} else {
		t.Name = p.next().ident()
	}
	p.checkPartName(t.Name)
	p.want(".")
}

// semicolon reads the ";" between two statements, which may be left out before a
// final end. If it is missing at the end of a line, the next line is still read.
func (p *parser) semicolon() bool {
	if p.got(";") || p.atClose() {
		return true
	}
	p.expected(`";"`)
	return p.tok.pos.Line != p.last.Line
}

// checkLast reports whether nothing follows t, which ends a sequence.
func (p *parser) checkLast(t *Term) bool {
	semicolon := p.got(";")
	// A name with more on its line is most likely a role whose arrow is missing.
	likeRole := t.Op == OpJump && !semicolon && p.tok.pos.Line == t.Pos.Line
	switch {
	case p.atClose():
		return true
	case p.atBranch():
		p.expected(`"," or "}"`).Hint = "a comma goes between the branches of a choice"
	case likeRole && p.kind.isGlobal():
		p.expected(`"->"`)
	case likeRole:
		p.expected(`"!" or "?"`)
	case p.depth > 1 && !semicolon:
		p.expected(`"," or "}"`)
	case !semicolon && !p.atExchange():
		return true // the caller knows better what may come next
	case t.Op == OpExchange || t.Op == OpChoice || t.Op == OpDo:
		p.errorAt(p.tok, "nothing can follow a choice").Hint = "name what follows with where, and end each branch with that name"
	default:
		p.faults.Errorf(fault.Unreachable, p.tok.pos, "this can never run: the sequence has ended before it")
	}
	return false
}

// "if" Expr "then" Process "else" Process
func (p *parser) conditional(t *Term) bool {
	t.Op = OpIf
	p.next()
	start := p.tok
	for !p.tok.isWord("then") {
		if p.tok.kind == tokEOF || p.tok.is(";") || p.tok.is("}") || p.atDecl(0) {
			p.expected(`"then"`)
			return false
		}
		p.next()
	}
	// The condition is Go code, so its text is scanned again as such.
	condition := scanner{src: p.scanner.src[start.offset:p.tok.offset]}
	var code strings.Builder
	for !condition.done() {
		condition.copyCode(&code)
	}
	t.Cond = p.expr(code.String(), start.pos)
	p.next()
	t.Body = p.requiredTerm()
	if !p.tok.isWord("else") {
		p.expected(`"else"`)
		return false
	}
	t.Close = p.next().pos
	t.Else = p.requiredTerm()
	return true
}
