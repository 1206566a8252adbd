package syntax

import (
	"strconv"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// Parse reads a .mpst file in UTF-8 or UTF-16. The filename is for positions,
// and names a protocol that has no name. An error is a [theory.Diagnostics].
func Parse(filename string, src []byte) (*File, error) {
	source, err := text.Decode(src)
	start := theory.Pos{File: filename, Line: 1, Column: 1}
	if err != nil {
		return nil, theory.Diagnostics{theory.Errorf(start, "%v", err)}
	}
	p := newParser(source, start, new(fault.List))
	f := p.file(filename)
	if err := p.faults.Err(); err != nil {
		return nil, err
	}
	f.Comments = p.scanner.comments
	attachTrailing(p.arms, f.Comments)
	return f, nil
}

type parser struct {
	scanner scanner
	faults  *fault.List
	tok     token
	ahead   []token // scanned tokens after tok
	last    theory.Pos

	kind  DeclKind // of the declaration being read
	depth int
	arms  []*Arm // in source order
}

func newParser(src string, start theory.Pos, f *fault.List) *parser {
	p := &parser{scanner: scanner{src: src, pos: start, faults: f}, faults: f}
	p.next()
	return p
}

// within returns a parser for what the current group encloses, and moves past it.
func (p *parser) within() *parser {
	group := p.next()
	return newParser(group.text, group.inside(), p.faults)
}

// peek returns the n'th token after the current one.
func (p *parser) peek(n int) token {
	for len(p.ahead) < n {
		p.ahead = append(p.ahead, p.scanner.next())
	}
	return p.ahead[n-1]
}

// next moves on, and returns the token that it passed.
func (p *parser) next() token {
	passed := p.tok
	p.last, p.tok = passed.pos, p.peek(1)
	p.ahead = p.ahead[:copy(p.ahead, p.ahead[1:])]
	if p.faults.Stopped() {
		p.tok.kind = tokEOF
	}
	return passed
}

func (p *parser) got(symbol string) bool {
	ok := p.tok.is(symbol)
	if ok {
		p.next()
	}
	return ok
}

func (p *parser) expected(what string) *theory.Diagnostic {
	if p.tok.kind == tokInvalid {
		return new(theory.Diagnostic)
	}
	return p.faults.Errorf(p.tok.pos, "expected %s, found %s", what, p.tok)
}

func (p *parser) want(symbol string) bool {
	ok := p.got(symbol)
	if !ok {
		p.expected(strconv.Quote(symbol))
	}
	return ok
}

func (p *parser) word(what string) (Ident, bool) {
	if p.tok.kind != tokWord {
		p.expected(what)
		return Ident{}, false
	}
	return p.next().ident(), true
}

// The grammar reserves no word, so what follows one tells what it is.

// atDecl also takes some slips, for decl to report.
func (p *parser) atDecl() bool {
	if p.tok.isWord("import") && p.peek(1).kind == tokString {
		return true
	}
	if p.tok.kind != tokWord || p.peek(1).kind != tokWord {
		return false
	}
	switch after := p.peek(2); DeclKind(p.tok.text) {
	case ProtocolDecl:
		return after.is("=") || after.kind == tokParens || after.is("{")
	case ContextDecl, SessionDecl:
		return after.is("{") || after.is(":")
	}
	return false
}

func (p *parser) atWhere() bool {
	return p.tok.isWord("where") && p.peek(1).kind == tokWord && p.peek(2).is("=")
}

func (p *parser) atRole() bool {
	return p.kind != ProtocolDecl && p.tok.kind == tokWord &&
		(p.peek(1).is("=") || p.peek(1).kind == tokBrackets && p.peek(2).is("="))
}

// atBoundary reports whether the current body must be over.
func (p *parser) atBoundary() bool {
	return p.tok.kind == tokEOF || p.atDecl() || p.atWhere() || p.atRole()
}

func (p *parser) skipToDecl() {
	for p.tok.kind != tokEOF && !p.atDecl() {
		p.next()
	}
}

// File = { Import } ( { Decl } | Global { Where } )
func (p *parser) file(filename string) *File {
	f := new(File)
	p.kind = ProtocolDecl
	for p.tok.isWord("import") && !p.peek(1).is("->") {
		p.imports(f)
	}
	switch {
	case p.tok.kind == tokEOF && p.faults.Count() == 0:
		p.faults.Errorf(theory.Pos{File: filename, Line: 1, Column: 1}, "the file is empty: it declares no protocol, context or session").
			Hint = "start with something like: protocol Hello = client -> server: Hi"
	case p.tok.kind == tokWord && !p.atDecl() && (p.peek(1).kind != tokWord || p.atRec() || p.peek(1).isWord("where")):
		d := &Decl{Kind: ProtocolDecl, Bare: true, Pos: p.tok.pos, Name: Ident{text.NameOf(filename), p.tok.pos}}
		d.Bodies = []*Body{p.body()}
		f.Decls = []*Decl{d}
		if p.tok.kind != tokEOF && p.faults.Count() == 0 {
			p.expected("the end of the file").Hint = `a file with several declarations starts each with "protocol Name ="`
		}
		return f
	}
	for p.tok.kind != tokEOF {
		known := p.faults.Count()
		f.Decls = append(f.Decls, p.decl())
		if p.faults.Count() > known {
			p.skipToDecl()
		}
	}
	return f
}

// Import = "import" ( Spec | "(" { Spec } ")" )
func (p *parser) imports(f *File) {
	p.next()
	if p.tok.kind != tokParens {
		if !p.importSpec(f) {
			p.skipToDecl()
		}
		return
	}
	for list := p.within(); list.tok.kind != tokEOF && list.importSpec(f); {
	}
}

// Spec = [ Name ] String
func (p *parser) importSpec(f *File) bool {
	imp := Import{Pos: p.tok.pos}
	if p.tok.kind == tokWord && p.peek(1).kind == tokString {
		imp.Name = p.next().text
	}
	path, err := strconv.Unquote(p.tok.text)
	if p.tok.kind != tokString || err != nil || path == "" {
		p.expected(`an import path in straight quotes, such as "time"`)
		return false
	}
	p.next()
	p.got(";")
	imp.Path = path
	f.Imports = append(f.Imports, imp)
	return true
}

func (p *parser) decl() *Decl {
	d := &Decl{Kind: DeclKind(p.tok.text), Doc: p.tok.doc, Pos: p.tok.pos}
	if p.tok.kind != tokWord || d.Kind != ProtocolDecl && d.Kind != ContextDecl && d.Kind != SessionDecl {
		hint := text.Suggest(p.tok.text, []string{"protocol", "context", "session", "where"})
		if p.tok.isWord("import") {
			hint = "imports come before all declarations"
		}
		p.expected("protocol, context or session").Hint = hint
		p.next()
		p.skipToDecl()
		return d
	}
	p.next()
	p.kind = d.Kind
	var ok bool
	if d.Name, ok = p.word("a name"); ok && d.Kind == ProtocolDecl {
		p.protocol(d)
	} else if ok {
		p.roleBodies(d)
	}
	return d
}

// [ "(" Member { "," Member } ")" ] "=" Global { Where }
func (p *parser) protocol(d *Decl) {
	if p.tok.kind == tokParens {
		for list := p.within(); list.tok.kind != tokEOF; {
			role, ok := list.member()
			d.Roles = append(d.Roles, role)
			if !ok || list.tok.kind != tokEOF && !list.want(",") {
				break
			}
		}
	}
	if p.want("=") {
		d.Bodies = []*Body{p.body()}
	}
}

// Member = Role [ "[]" ]
func (p *parser) member() (theory.Role, bool) {
	name, ok := p.word("a role")
	role := theory.Role{Name: name.Text, Pos: name.Pos, Family: ok && p.tok.kind == tokBrackets}
	if role.Family {
		if size := p.within(); size.tok.kind != tokEOF {
			p.faults.Errorf(size.tok.pos, "a family is sized at run time").Hint = "write " + role.Name + "[]"
		}
	}
	return role, ok
}

// [ ":" Name ] "{" { Member "=" ( Local { Where } | Process ) } "}"
func (p *parser) roleBodies(d *Decl) {
	if p.got(":") {
		d.Claim, _ = p.word("the name of a protocol or context")
	}
	if !p.want("{") {
		return
	}
	for p.tok.kind != tokEOF && !p.tok.is("}") && !p.atDecl() {
		role, ok := p.member()
		if !ok || !p.want("=") {
			for p.next(); p.tok.kind != tokEOF && !p.atDecl() && !p.atRole(); {
				p.next()
			}
			if !p.atRole() {
				return
			}
			continue
		}
		body := p.body()
		body.Role = role
		d.Bodies = append(d.Bodies, body)
		p.got(",")
	}
	d.Close = p.tok.pos
	p.want("}")
}

func (p *parser) body() *Body {
	b := &Body{Term: p.required()}
	for p.atWhere() {
		keyword := p.next()
		if p.kind == SessionDecl {
			p.faults.Errorf(keyword.pos, "a process cannot have where parts").Hint = "use rec"
		}
		w := &Where{Doc: keyword.doc, Name: p.binder(p.next().ident())}
		p.next()
		w.Term = p.required()
		b.Where = append(b.Where, w)
	}
	return b
}

// binder checks a rec or where name: a use of these could not be told from
// the keyword.
func (p *parser) binder(name Ident) Ident {
	if reserved[name.Text] {
		p.faults.Errorf(name.Pos, "%s cannot name a part of a protocol", name.Text).Hint = "choose another name"
	}
	return name
}

var reserved = map[string]bool{"end": true, "where": true, "protocol": true, "if": true, "else": true}
