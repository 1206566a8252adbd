package mpstk

import (
	"cmp"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// term reads a Type. It loops over a sequence, and recurs only into brackets.
func (p *parser) term() *syntax.Term {
	var first *syntax.Term
	for slot := &first; slot != nil; {
		p.refuseReplication()
		t := &syntax.Term{Pos: p.Tok.Pos}
		*slot, slot = t, nil
		switch {
		case p.Tok.Is("μ") || p.Tok.Is("rec") && (p.Ahead.Is("(") || p.Ahead.Kind == scan.Word):
			if p.loop(t) {
				slot = &t.Body
				p.bound[t.Name.Text]++
				defer func() { p.bound[t.Name.Text]-- }()
			}
		case p.Got("("):
			p.group(t)
		case p.Tok.Kind != scan.Word:
			p.Expected("a message, a loop, a name or end")
		case p.atParties():
			slot = p.exchange(t)
		case !p.Got("end"):
			t.Op, t.Name = syntax.OpJump, loopName(p.Next().Ident())
		}
	}
	return first
}

// Type ")"
func (p *parser) group(t *syntax.Term) {
	known := p.Count()
	p.Enter()
	*t = *p.term()
	p.Leave()
	if p.Count() == known {
		p.Want(")")
	} else {
		p.skipType()
		p.Got(")")
	}
}

// skipType skips to the comma or the bracket that ends the current type.
func (p *parser) skipType() {
	for depth := 0; p.Tok.Kind != scan.EOF && !p.Ahead.Is("["); p.Next() {
		switch closes := p.Tok.Is(")") || p.Tok.Is("}"); {
		case depth == 0 && (closes || p.Tok.Is(",")):
			return
		case closes:
			depth--
		case p.Tok.Is("(") || p.Tok.Is("{"):
			depth++
		}
	}
}

// "μ" ( "(" Name ")" [ "." ] | Name "." )
func (p *parser) loop(t *syntax.Term) bool {
	t.Op, t.Doc = syntax.OpRec, p.Next().Doc
	bracketed := p.Got("(")
	name, ok := p.Word("the name of a loop")
	t.Name = loopName(name)
	if name.Text == "end" {
		p.Errorf(fault.Syntax, name.Pos, "end cannot name a loop")
	}
	if !bracketed {
		return ok && p.Want(".")
	}
	ok = ok && p.Want(")")
	p.Got(".")
	return ok
}

// atParties reports whether a role starts a message.
func (p *parser) atParties() bool { return p.Ahead.Is("→") || p.Ahead.Is("⊕") || p.Ahead.Is("&") }

// exchange reads Parties Choice, and returns the slot for the term that follows, or nil
// if none does.
func (p *parser) exchange(t *syntax.Term) **syntax.Term {
	t.Op = syntax.OpExchange
	role, symbol := p.Next(), p.Next()
	t.Doc = role.Doc
	switch arrow := symbol.Is("→"); {
	case p.global && !arrow:
		p.Errorf(fault.Syntax, symbol.Pos, `expected "→", found %s`, symbol).Hint = "a local type is an entry of a context, as in s[p]: q⊕m"
		return nil
	case !p.global && arrow:
		p.Errorf(fault.Syntax, symbol.Pos, `expected "⊕" or "&", found %s`, symbol).Hint = "an entry names only its peer: q⊕m sends, and q&m receives"
		return nil
	case arrow:
		to, ok := p.Word("the receiving role")
		t.From, t.To = role.Ident(), to
		if !ok {
			return nil
		}
		p.Got(":")
	case symbol.Is("⊕"):
		t.To = role.Ident()
	default:
		t.From = role.Ident()
	}
	if !p.Got("{") {
		return p.branch(t, role.Doc)
	}
	p.choice(t, role.Doc)
	return nil
}

// Branch { "," Branch } "}"
func (p *parser) choice(t *syntax.Term, doc string) {
	p.Enter()
	defer p.Leave()
	for more := true; more; more = p.Got(",") && !p.Tok.Is("}") {
		known := p.Count()
		if slot := p.branch(t, doc); slot != nil {
			*slot = p.term()
		}
		if p.Count() == known && !p.Tok.Is(",") && !p.Tok.Is("}") {
			p.Expected(`"," or "}"`)
		}
		p.skipType()
	}
	t.Braces, t.Close = len(t.Arms) > 1, p.Tok.Pos
	if !p.Got("}") && p.Count() == 0 {
		p.Expected(`"}"`)
	}
}

// branch reads Label [ "(" [ Payload ] ")" ] [ "." ], and returns the slot for
// the term after the dot, or nil if there is no dot.
func (p *parser) branch(t *syntax.Term, doc string) **syntax.Term {
	doc = cmp.Or(p.Tok.Doc, doc)
	label, ok := p.Word("a label")
	arm := &syntax.Arm{Message: theory.Message{Label: label.Text, Doc: doc, Pos: label.Pos}}
	t.Arms, p.arms = append(t.Arms, arm), append(p.arms, arm)
	if ok && p.Got("(") {
		arm.Fields = p.payload()
	}
	if !ok || !p.Got(".") {
		arm.Next = &syntax.Term{Pos: p.Last}
	}
	if arm.Next != nil {
		return nil
	}
	return &arm.Next
}

// [ Payload ] ")"
func (p *parser) payload() []theory.Field {
	var fields []theory.Field
	known := p.Count()
	goType, basic := scan.BasicType(p.Tok.Text)
	switch name := p.Tok.Ident(); {
	case p.Tok.Is(")"):
	case p.Tok.Is("μ") || p.Tok.Is("(") || p.Tok.Is("rec") || p.atParties() || !basic && p.bound[loopName(name).Text] > 0:
		p.Errorf(fault.Unsupported, name.Pos, "delegation is not supported: this payload is a session type").Hint = "a payload is data, such as Int or a Go type's name"
	case p.Tok.Kind != scan.Word:
		p.Expected("a payload type")
	case p.Got("end"): // mpstk's own way to say that there is none
	default:
		p.Next()
		if !basic {
			goType = p.GoName(name)
		}
		fields = []theory.Field{{Type: goType, Pos: name.Pos}}
	}
	if p.Count() > known || !p.Want(")") {
		for p.skipType(); p.Got(","); {
			p.skipType()
		}
		p.Got(")")
	}
	return fields
}
