package scribble

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

type parser struct {
	*scan.Scanner
	module                 *module
	protocol               *protocol         // the one being read
	lastLine               int               // the line of the last statement
	conditions, timeBounds []theory.Pos      // of those that were skipped
	spelling               map[string]string // how the source writes each name that ends in _prime
}

var declKeywords = []string{"module", "import", "type", "data", "sig", "global", "protocol", "aux", "explicit", "local", "nested", "timed"}

// File = { "module" Name ";" | "import" Name [ "as" Name ] ";" | Alias | Protocol }
func parseModule(s *scan.Scanner) *module {
	p := &parser{Scanner: s, module: &module{aliases: map[string]*alias{}}, spelling: map[string]string{}}
	for p.Tok.Kind != scan.EOF {
		ok := false
		switch {
		case p.Tok.Is("module") || p.Tok.Is("import"):
			ok = p.moduleName()
		case p.Tok.Is("type") || p.Tok.Is("data") || p.Tok.Is("sig"):
			ok = p.alias()
		case p.atDecl():
			p.Detach(p.Tok, p.lastLine)
			ok = p.protocolDecl()
		default:
			p.Expected("a declaration").Hint = text.Suggest(p.Tok.Text, declKeywords)
			p.skipStatement()
			p.Got("}")
		}
		for !ok && p.Tok.Kind != scan.EOF && !p.atDecl() {
			p.skipStatement()
			p.Got("}")
		}
	}
	for _, proto := range p.module.protocols {
		for _, s := range proto.all {
			if s.kind == transfer {
				s.doc = cmp.Or(s.doc, p.TrailingComment(s.pos.Line))
			}
		}
	}
	p.module.crashPragma = slices.ContainsFunc(p.Pragmas, func(line string) bool { return strings.Contains(line, "ErrorHandlingCrashBranch") })
	p.warnUnchecked(slices.Concat(p.conditions, p.Annotations), "refinements and assertions")
	p.warnUnchecked(p.timeBounds, "time bounds")
	return p.module
}

// atDecl reports whether a keyword opens a declaration, and is not a label.
func (p *parser) atDecl() bool {
	for _, keyword := range declKeywords {
		if p.Tok.Is(keyword) {
			return p.Ahead.Is("<") || p.Ahead.Kind == scan.Word && !p.Ahead.Is("from")
		}
	}
	return false
}

// name reads a word. Go has no primes, so it turns x' into x_prime.
func (p *parser) name(what string) (syntax.Ident, bool) {
	name, ok := p.Word(what)
	written := name.Text
	name.Text = strings.ReplaceAll(written, "'", "_prime")
	if strings.Contains(name.Text, "_prime") {
		if other := cmp.Or(p.spelling[name.Text], written); other != written {
			p.Errorf(fault.Duplicate, name.Pos, "%s and %s would both be %s in Go", other, written, name.Text)
		}
		p.spelling[name.Text] = written
	}
	return name, ok
}

// qualified reads Name { "." Name }.
func (p *parser) qualified(what string) (syntax.Ident, bool) {
	name, ok := p.name(what)
	parts := []string{name.Text}
	for ok && p.Got(".") {
		var part syntax.Ident
		part, ok = p.name("a name")
		parts = append(parts, part.Text)
	}
	name.Text = strings.Join(parts, ".")
	return name, ok
}

// list reads item { "," item }, then the closing symbol.
func (p *parser) list(closing string, item func() bool) bool {
	for item() {
		p.module.size++
		if !p.Got(",") {
			return p.Want(closing)
		}
	}
	return false
}

// ( "module" Name | "import" Name [ "as" Name ] ) ";"
func (p *parser) moduleName() bool {
	keyword := p.Next()
	name, ok := p.qualified("the name of a module")
	if keyword.Is("module") {
		p.module.name = name.Text
	} else if ok && p.Got("as") {
		_, ok = p.name("a name")
	}
	return ok && p.Want(";")
}

// Alias = ( "type" | "data" | "sig" ) "<" Schema ">" String "from" String "as" Name ";"
func (p *parser) alias() bool {
	sig := p.Next().Is("sig")
	if !p.Want("<") {
		return false
	}
	schema, ok := p.name("a language, such as java")
	if !ok || !p.Want(">") {
		return false
	}
	external := p.Tok.Text
	if !p.quoted() || p.Got("from") && !p.quoted() || !p.Want("as") {
		return false
	}
	name, ok := p.name("a name")
	if other := p.module.aliases[name.Text]; other != nil {
		p.DeclaredTwice(name.Pos, name.Text, other.pos)
	} else if ok {
		p.module.aliases[name.Text] = &alias{name.Pos, sig, cmp.Or(basicType(schema.Text, external), p.GoName(name))}
	}
	return ok && p.Want(";")
}

// quoted skips a string, or records that one was expected.
func (p *parser) quoted() bool {
	if p.Tok.Kind != scan.String {
		p.Expected("a string in straight quotes")
		return false
	}
	p.Next()
	return true
}

// Protocol = [ "aux" ] [ "global" ] [ "protocol" ] Name [ Params ] Roles Block
func (p *parser) protocolDecl() bool {
	known := p.Count()
	proto := &protocol{pos: p.Tok.Pos, doc: p.Tok.Doc, reliable: map[string]bool{}}
	p.protocol = proto
	for ; p.atDecl() && !p.Tok.Is("global") && !p.Tok.Is("protocol"); p.Next() {
		if feature, ok := refusedModifiers[p.Tok.Text]; ok {
			p.refuse(feature)
		} else if p.Tok.Is("aux") {
			proto.aux = true
		} else if !p.Tok.Is("timed") {
			break
		}
	}
	if global := p.Got("global"); !global || p.Ahead.Kind == scan.Word {
		p.Want("protocol")
	}
	if p.Count() == known || p.Tok.Kind == scan.Word {
		proto.name, _ = p.name("the protocol's name")
		p.module.protocols = append(p.module.protocols, proto)
	}
	proto.badHeader = p.Count() > known || !p.header(proto)
	if !proto.badHeader {
		proto.body = p.block().body
	}
	proto.faulty = p.Count() > known
	return !proto.badHeader
}

// [ Params ] Roles
func (p *parser) header(proto *protocol) bool {
	if p.Got("<") && !p.list(">", p.param) || !p.Want("(") || !p.list(")", p.role) {
		return false
	}
	if p.Tok.Is("(") {
		return p.refuse(dynamicRoles)
	}
	p.skipCondition()
	return p.Tok.Is("{") || p.Want("{")
}

// Param = ( "type" | "data" | "sig" ) Name
func (p *parser) param() bool {
	sig := p.Got("sig")
	if !sig && !p.Got("data") && !p.Want("type") {
		return false
	}
	name, ok := p.name("a name")
	p.protocol.params = append(p.protocol.params, param{name, sig})
	return ok
}

// Member = [ "reliable" ] "role" Role
func (p *parser) role() bool {
	reliable := p.Got("reliable")
	if !p.Want("role") {
		return false
	}
	name, ok := p.name("a role")
	p.protocol.roles = append(p.protocol.roles, name)
	if reliable {
		p.protocol.reliable[name.Text] = true
	}
	switch {
	case p.Tok.Is("[") || p.Tok.Is("("):
		return p.refuse(indexedRoles)
	case p.Tok.Is(";") && p.Ahead.Is("new"):
		return p.refuse(dynamicRoles)
	}
	return ok
}
