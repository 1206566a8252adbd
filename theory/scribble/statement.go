package scribble

import (
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Block = "{" { Statement } "}"
func (p *parser) block() block {
	b := block{pos: p.Next().Pos}
	p.Enter()
	defer p.Leave()
	for !p.Got("}") {
		if p.Tok.Kind == scan.EOF || p.atDecl() && !p.Tok.Is("nested") {
			p.Errorf(fault.Syntax, b.pos, `this "{" is never closed`)
			break
		}
		s := &statement{pos: p.Tok.Pos, doc: p.Tok.Doc}
		p.protocol.all = append(p.protocol.all, s)
		p.module.size++
		p.lastLine = s.pos.Line
		if p.statement(s) {
			b.body = append(append(b.body, s), p.multicast(s)...)
		} else {
			p.skipStatement()
		}
	}
	return b
}

// multicast splits a transfer with several receivers. It leaves s with the first,
// and returns a transfer for each of the others.
func (p *parser) multicast(s *statement) []*statement {
	if s.kind != transfer {
		return nil
	}
	var others []*statement
	for _, to := range s.roles[2:] {
		other := *s
		other.roles = []syntax.Ident{s.roles[0], to}
		others = append(others, &other)
	}
	s.roles, p.protocol.all = s.roles[:2], append(p.protocol.all, others...)
	return others
}

// skipStatement skips the rest of a faulty statement, with its blocks.
func (p *parser) skipStatement() {
	for braces := 0; p.Tok.Kind != scan.EOF && (braces > 0 || !p.Tok.Is("}")); {
		switch passed := p.Next(); {
		case passed.Is("{"):
			braces++
		case passed.Is("}"):
			braces--
			goesOn := p.Tok.Kind == scan.Symbol && !p.Tok.Is("(") || p.Tok.Is("or") || p.Tok.Is("and") || p.Tok.Is("with") || p.Tok.Is("catch")
			if braces == 0 && !goesOn {
				return
			}
		case passed.Is(";") && braces == 0:
			return
		}
	}
}

var statementKeywords = []string{"choice", "rec", "continue", "do"}

// statement reads one statement into s. No word is reserved, so the token after a
// word tells whether it is a keyword.
func (p *parser) statement(s *statement) bool {
	if p.Tok.Kind != scan.Word || p.Ahead.Is("(") || p.Ahead.Is("from") || p.Ahead.Is(".") {
		return p.transfer(s)
	}
	if feature, ok := refusedKeywords[p.Tok.Text]; ok {
		return p.refuse(feature)
	}
	var ok bool
	switch {
	case p.Got("choice"):
		s.kind = choice
		return p.Want("at") && p.roleOf(s) && p.blocks(s)
	case p.Got("rec"):
		s.kind = recursion
		s.name, ok = p.name("the name of a loop")
		p.skipCondition()
		return ok && p.blocks(s)
	case p.Got("continue"):
		s.kind = jump
		s.name, ok = p.name("the name of a loop")
		return ok && p.semicolon()
	case p.Got("do"):
		s.kind = call
		return p.call(s)
	case p.Ahead.Is("calls"):
		return p.refuse(nesting)
	}
	if hint := text.Suggest(p.Tok.Text, statementKeywords); hint != "" {
		p.Expected("a message, choice, rec, continue or do").Hint = hint
		return false
	}
	return p.transfer(s)
}

// semicolon ends a statement. If it is missing at the end of a line, the next
// line is still read.
func (p *parser) semicolon() bool {
	p.skipCondition()
	return p.Want(";") || p.Tok.Pos.Line != p.Last.Line
}

// roleOf reads a role, and adds it to those of s.
func (p *parser) roleOf(s *statement) bool {
	role, ok := p.name("a role")
	s.roles = append(s.roles, role)
	return ok && (!p.Tok.Is("[") || p.refuse(indexedRoles))
}

// blocks reads the block of a loop, or Block { "or" Block } for a choice.
func (p *parser) blocks(s *statement) bool {
	for more := true; more; more = s.kind == choice && !p.Ahead.Is("(") && !p.Ahead.Is("from") && p.Got("or") {
		if !p.Tok.Is("{") {
			return p.Want("{")
		}
		s.blocks = append(s.blocks, p.block())
	}
	s.close = p.Last
	return true
}

// Name [ "<" Message { "," Message } ">" ] "(" Role { "," Role } ")" ";"
func (p *parser) call(s *statement) (ok bool) {
	arg := func() bool {
		m, ok := p.message()
		s.args = append(s.args, m)
		return ok
	}
	s.name, ok = p.qualified("the name of a protocol")
	return ok && (!p.Got("<") || p.list(">", arg)) && p.Want("(") && p.list(")", func() bool { return p.roleOf(s) }) && p.semicolon()
}

// Message "from" Role "to" Role { "," Role } ";"
func (p *parser) transfer(s *statement) (ok bool) {
	s.message, ok = p.message()
	if ok && p.Tok.Is("connect") {
		return p.refuse(connections)
	}
	ok = ok && p.Want("from") && p.roleOf(s) && p.Want("to") && p.roleOf(s)
	for ok && p.Got(",") {
		p.module.size++
		ok = p.roleOf(s)
	}
	if ok && p.Tok.Is("within") {
		p.skipTimeBound()
	}
	return ok && p.semicolon()
}

// Message = Name | [ Label ] "(" [ Field { "," Field } ] ")"
func (p *parser) message() (*message, bool) {
	m, ok := &message{label: syntax.Ident{Pos: p.Tok.Pos}}, true
	if !p.Tok.Is("(") {
		m.label, ok = p.qualified("a message, choice, rec, continue or do")
	}
	m.bare = !p.Tok.Is("(")
	if m.bare || !ok {
		return m, ok
	}
	if strings.Contains(m.label.Text, ".") {
		p.Errorf(fault.Syntax, m.label.Pos, "a label is one word")
	}
	p.Next()
	named := map[string]bool{}
	return m, p.Got(")") || p.list(")", func() bool { return p.field(m, named) })
}

// Field = [ Name ":" ] Name
func (p *parser) field(m *message, named map[string]bool) (ok bool) {
	var f field
	if p.Tok.Kind == scan.Word && p.Ahead.Is(":") {
		name, _ := p.name("a name")
		f.name = p.GoName(name)
		if named[f.name] && f.name != "_" {
			p.Errorf(fault.Duplicate, name.Pos, "field %s is repeated", name.Text)
		}
		named[f.name] = true
		p.Next()
	}
	if p.Ahead.Is("@") {
		return p.refuse(delegation)
	}
	switch f.typ, ok = p.qualified("a payload type"); {
	case !ok:
		return false
	case p.Tok.Is("@"):
		return p.refuse(delegation)
	case p.Tok.Is("{"):
		p.skipRefinement()
	case p.Tok.Is("<") || p.Tok.Is("["):
		return p.refuse(compoundTypes)
	}
	m.fields = append(m.fields, f)
	return true
}
