package syntax

import "github.com/mpstgen/mpstgen/theory/internal/fault"

// This file reads the forms that go beyond the paper: choice, each, do and return.
// Above each method is its production. The method fills in the term t, and reports
// whether it could. One that returns next gives the place for the rest of the
// sequence, or nil if nothing may follow.

// refuseInProcess records an error at the current token, which starts the named
// form, if a process is being read.
func (p *parser) refuseInProcess(form string) {
	if p.kind == SessionDecl {
		p.faults.Errorf(fault.Unsupported, p.tok.pos, "the calculus of processes has no %s", form).
			Hint = "only protocols and contexts have it"
	}
}

// "choice" "{" Term { "," Term } "}"
func (p *parser) choice(t *Term) bool {
	p.refuseInProcess(`"choice"`)
	p.next()
	t.Op = OpChoice
	return p.braceList(t, func() { t.Options = append(t.Options, p.requiredTerm()) })
}

// "each" Role "{" Term "}" ";"
func (p *parser) each(t *Term) (next **Term, ok bool) {
	p.refuseInProcess(`"each"`)
	t.Op, t.Doc = OpEach, p.next().doc
	t.Name = p.next().ident()
	open := p.next()
	t.Body = p.requiredTerm()
	return &t.Next, p.closeBrace(t, open, `"}"`, "the each block") && p.semicolon()
}

// "do" Name Roles ( ";" | "{" Name ":" Global { "," Name ":" Global } "}" )
func (p *parser) call(t *Term) (next **Term, ok bool) {
	if !p.kind.isGlobal() {
		p.faults.Errorf(fault.Unsupported, p.tok.pos, `a %s has no "do"`, p.kind).
			Hint = "only a protocol or a subprotocol can call a subprotocol"
	}
	p.next()
	t.Op, t.Name = OpDo, p.next().ident()
	t.Roles, t.Layout = p.roles()
	if !p.tok.is("{") {
		return &t.Next, p.semicolon()
	}
	ok = p.braceList(t, func() {
		name, ok := p.word("the name of an exit")
		t.Exits = append(t.Exits, &Exit{Name: name, Term: p.branchBody(ok)})
	})
	return nil, ok && t.Exits != nil && p.checkLast(t)
}

// "return" Name
func (p *parser) exit(t *Term) {
	if p.kind != SubprotocolDecl {
		p.faults.Errorf(fault.Unsupported, p.tok.pos, `a %s has no "return"`, p.kind).
			Hint = "only a subprotocol returns: write end, or the name of a rec or where part"
	}
	p.next()
	t.Op, t.Name = OpReturn, p.next().ident()
}
