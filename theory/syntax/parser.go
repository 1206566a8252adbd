package syntax

import (
	"errors"
	"strconv"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// Parse reads a .mpst file in UTF-8 or UTF-16. The filename is for positions,
// and names a protocol that has no name. An error is a [theory.Diagnostics].
func Parse(filename string, src []byte) (*File, error) {
	f, err := ParsePartial(filename, src)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// ParsePartial is like [Parse], but returns a tree even with an error. In it, the
// declarations with a syntax error are marked Invalid, and the others are whole.
// [Load] takes such a tree; [Format] does not.
func ParsePartial(filename string, src []byte) (*File, error) {
	faults := new(fault.List)
	source, err := text.Decode(src)
	if err != nil {
		faults.Undecodable(filename, err)
	}
	p := newParser(source, theory.Pos{File: filename, Line: 1, Column: 1}, faults)
	f := p.file(filename)
	f.Comments, f.Warnings = p.scanner.comments, faults.Warnings()
	attachTrailing(p.arms, f.Comments)
	if list, ok := errors.AsType[theory.Diagnostics](faults.Err()); ok {
		return f, addHints(list, source)
	}
	return f, nil
}

// A parser reads tokens by recursive descent. After an error it skips to the next
// statement, branch or declaration, so that one mistake gives one message.
type parser struct {
	scanner scanner
	faults  *fault.List
	tok     token
	ahead   []token    // the tokens after tok that have been scanned
	last    theory.Pos // of the token before tok

	kind  DeclKind // of the declaration being read
	depth int      // the number of terms being read, one inside another
	arms  []*Arm   // all so far, in source order
}

func newParser(src string, start theory.Pos, f *fault.List) *parser {
	p := &parser{scanner: scanner{src: src, pos: start}, faults: f}
	p.next()
	return p
}

// within returns a parser for the text that a group encloses.
func (p *parser) within(group token) *parser {
	return newParser(group.text, group.inside(), p.faults)
}

// peek returns the n'th token after the current one, which is peek(0). The result
// is valid until the parser moves on.
func (p *parser) peek(n int) *token {
	if n == 0 {
		return &p.tok
	}
	for len(p.ahead) < n {
		p.ahead = append(p.ahead, p.scanner.next())
	}
	return &p.ahead[n-1]
}

// next moves to the next token, and returns the one that was current.
func (p *parser) next() token {
	passed := p.tok
	p.last, p.tok = passed.pos, *p.peek(1)
	p.ahead = p.ahead[:copy(p.ahead, p.ahead[1:])]
	if p.tok.err != nil {
		p.faults.Add(p.tok.err)
		p.faults.CountOnly = p.faults.CountOnly || p.tok.skipsRest
	}
	if p.faults.Stopped() {
		p.tok.kind = tokEOF
	}
	return passed
}

// got skips the symbol if it is the current token, and reports whether it was.
func (p *parser) got(symbol string) bool {
	ok := p.tok.is(symbol)
	if ok {
		p.next()
	}
	return ok
}

// want is like got, but records an error if the symbol is missing.
func (p *parser) want(symbol string) bool {
	ok := p.got(symbol)
	if !ok {
		p.expected(strconv.Quote(symbol))
	}
	return ok
}

// errorAt records a syntax error that spans the token t.
func (p *parser) errorAt(t token, format string, args ...any) *theory.Diagnostic {
	d := p.faults.Errorf(fault.Syntax, t.pos, format, args...)
	d.End = t.end
	return d
}

// expected records that the current token is not what the grammar needs. An
// invalid token has its own error already.
func (p *parser) expected(what string) *theory.Diagnostic {
	if p.tok.kind == tokInvalid {
		return new(theory.Diagnostic)
	}
	return p.errorAt(p.tok, "expected %s, found %s", what, p.tok)
}

// word reads a word, or records that what was expected. It leaves the keyword of the
// next declaration alone, so that an unfinished one does not spoil that.
func (p *parser) word(what string) (Ident, bool) {
	// In a context, "protocol b =" may also be a label and then the next role.
	if p.tok.kind != tokWord || p.atDecl(0) && !p.atRole(1) {
		p.expected(what)
		return Ident{}, false
	}
	return p.next().ident(), true
}

// tooDeep records that the nesting limit is passed, and gives up on the file.
func (p *parser) tooDeep(pos theory.Pos) {
	d := fault.TooDeep(pos)
	d.Hint = "name an inner part with where"
	p.faults.AddFatal(d)
}
