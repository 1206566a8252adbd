package syntax

import (
	"path"
	"slices"
	"strconv"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// File = { Import } ( { Decl } | Global { Where } )
func (p *parser) file(filename string) *File {
	f := new(File)
	p.kind = ProtocolDecl
	for p.tok.isWord("import") && !p.peek(1).is("->") {
		p.imports(f)
	}
	switch {
	case p.tok.kind == tokEOF && p.faults.Count() == 0:
		p.faults.Errorf(fault.Syntax, theory.Pos{File: filename, Line: 1, Column: 1}, "the file is empty: it declares no protocol, context or session").
			Hint = "start with something like: protocol Hello = client -> server: Hi"
	case p.atBareType():
		f.Decls = []*Decl{p.bareType(text.NameOf(filename))}
	}
	for p.tok.kind != tokEOF {
		if d := p.decl(); d != nil {
			f.Decls = append(f.Decls, d)
		}
	}
	return f
}

func (p *parser) skipToDecl() {
	for p.tok.kind != tokEOF && !p.atDecl(0) {
		p.next()
	}
}

// bareType reads a global type that should be the whole file.
func (p *parser) bareType(name string) *Decl {
	d := &Decl{Kind: ProtocolDecl, Bare: true, Pos: p.tok.pos, Name: Ident{name, p.tok.pos}}
	d.Bodies = []*Body{p.body()}
	if p.tok.kind != tokEOF && p.faults.Count() == 0 {
		p.expected("the end of the file").Hint = `a file with several declarations starts each with "protocol Name ="`
	}
	d.Invalid = p.faults.Count() > 0
	p.skipToDecl()
	return d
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
	list := p.within(p.next())
	for ok := true; ok && list.tok.kind != tokEOF; {
		ok = list.importSpec(f)
	}
}

// Spec = [ Name ] String
func (p *parser) importSpec(f *File) bool {
	imp := Import{Pos: p.tok.pos}
	if p.tok.kind == tokWord && p.peek(1).kind == tokString {
		imp.Name = p.next().text
	}
	var err error
	imp.Path, err = strconv.Unquote(p.tok.text)
	if p.tok.kind != tokString || err != nil || imp.Path == "" {
		p.expected(`an import path in straight quotes, such as "time"`)
		return false
	}
	switch written := p.next(); {
	case imp.IsMpst() && imp.Name != "":
		p.faults.Errorf(fault.Import, imp.Pos, "an import of a .mpst file has no name").Hint = "remove " + imp.Name + ", and call the subprotocols by their own names"
	case imp.IsMpst() && path.IsAbs(imp.Path):
		d := p.faults.Errorf(fault.Import, written.pos, "the path of an imported .mpst file cannot be absolute")
		d.End, d.Hint = written.end, `write it relative to this file, as in "../shared/login.mpst"`
	default:
		f.Imports = append(f.Imports, imp)
	}
	p.got(";")
	return true
}

var declKeywords = []string{"protocol", "subprotocol", "context", "session"}

// decl reads a declaration, and after an error skips to the next. It returns nil
// for text that does not start with a keyword and a name.
func (p *parser) decl() *Decl {
	p.faults.CountOnly = p.tok.skipsRest
	if p.tok.kind != tokWord || !slices.Contains(declKeywords, p.tok.text) {
		d := p.expected("protocol, context or session")
		if p.tok.isWord("import") {
			d.Hint = "imports come before all declarations"
		} else {
			fault.Suggest(d, p.tok.text, append([]string{"where"}, declKeywords...))
		}
		p.next()
		p.skipToDecl()
		return nil
	}
	known := p.faults.Count()
	keyword := p.next()
	p.kind = DeclKind(keyword.text)
	name, ok := p.word("a name")
	if !ok {
		p.skipToDecl()
		return nil
	}
	d := &Decl{Kind: p.kind, Name: name, Doc: keyword.doc, Pos: keyword.pos}
	if d.Kind.isGlobal() {
		p.protocol(d)
	} else {
		p.roleBodies(d)
	}
	d.Invalid = p.faults.Count() > known
	if d.Invalid {
		p.skipToDecl()
	}
	return d
}

// [ Roles ] "=" Global { Where }
func (p *parser) protocol(d *Decl) {
	if p.tok.kind == tokParens {
		d.Roles, d.Layout = p.roles()
	}
	if d.Kind == SubprotocolDecl && d.Roles == nil {
		p.faults.Errorf(fault.Syntax, d.Name.Pos, "a subprotocol needs a list of roles").Hint = "write them after its name, as in " + d.Name.Text + "(client, server)"
	}
	if p.want("=") {
		d.Bodies = []*Body{p.body()}
	}
}

// Roles = "(" Member { "," Member } ")"
func (p *parser) roles() ([]theory.Role, *Layout) {
	var roles []theory.Role
	var starts []theory.Pos
	group := p.next()
	for list := p.within(group); list.tok.kind != tokEOF; {
		role, ok := list.member()
		if ok {
			roles, starts = append(roles, role), append(starts, role.Pos)
		}
		if !ok || list.tok.kind != tokEOF && !list.want(",") {
			break
		}
	}
	return roles, group.layout(starts)
}

// Member = Role [ "[]" | "?" ]
func (p *parser) member() (theory.Role, bool) {
	name, ok := p.word("a role")
	role := theory.Role{Name: name.Text, Pos: name.Pos}
	role.Optional = ok && p.got("?")
	role.Family = ok && p.tok.kind == tokBrackets
	if role.Family {
		if size := p.within(p.next()); size.tok.kind != tokEOF {
			p.errorAt(size.tok, "a family is sized at run time").Hint = "write " + role.Name + "[]"
		}
		if p.got("?") || role.Optional {
			p.faults.Errorf(fault.Syntax, role.Pos, "a family cannot be optional").Hint = "write " + role.Name + "[] or " + role.Name + "?"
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
	for p.tok.kind != tokEOF && !p.tok.is("}") && !p.atDecl(0) {
		role, ok := p.member()
		if !ok || !p.want("=") {
			for p.tok.kind != tokEOF && !p.atDecl(0) && !p.atRole(0) {
				p.next()
			}
			if !p.atRole(0) {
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

// body reads a term and its where parts.
func (p *parser) body() *Body {
	b := &Body{Term: p.requiredTerm()}
	for p.atWhere(0) {
		keyword := p.next()
		if p.kind == SessionDecl {
			p.faults.Errorf(fault.Unsupported, keyword.pos, "a process cannot have where parts").Hint = "use rec"
		}
		w := &Where{Pos: keyword.pos, Doc: keyword.doc, Name: p.next().ident()}
		p.checkPartName(w.Name)
		p.next()
		w.Term = p.requiredTerm()
		b.Where = append(b.Where, w)
	}
	return b
}

// reserved holds the words that cannot be rec or where names, because a jump to
// one could not be told from the keyword.
var reserved = map[string]bool{"end": true, "where": true, "protocol": true, "if": true, "else": true}

func (p *parser) checkPartName(name Ident) {
	if reserved[name.Text] {
		p.faults.Errorf(fault.Syntax, name.Pos, "%s cannot name a part of a protocol", name.Text).Hint = "choose another name"
	}
}
