package syntax

import (
	"slices"
	"strconv"

	"github.com/mpstgen/mpstgen/theory"
)

type tokenKind int

const (
	tokEOF tokenKind = iota
	tokWord
	tokString
	tokSymbol
	// Go code lies between parentheses or square brackets, so such a group is one
	// token from its opening to its closing bracket.
	tokParens
	tokBrackets
	tokInvalid
)

// A token is a word, a string, a symbol or a group: all that lies between a pair of
// parentheses or square brackets.
type token struct {
	kind tokenKind
	// text is the token as written. For a group it is what the brackets enclose,
	// with spaces in place of comments.
	text     string
	doc      string     // the comment directly above
	pos, end theory.Pos // of the first character, and just after the last
	offset   int        // of the first byte

	// err says why the token is invalid. The parser reports it only when it comes
	// to the token, so that looking ahead blames no error on an earlier declaration.
	err *theory.Diagnostic
	// skipsRest says that the invalid token covers the rest of its declaration.
	skipsRest bool
}

func (t *token) is(symbol string) bool   { return t.kind == tokSymbol && t.text == symbol }
func (t *token) isWord(word string) bool { return t.kind == tokWord && t.text == word }
func (t token) ident() Ident             { return Ident{t.text, t.pos} }

// inside returns the position after the token's first character, which for a
// group is where its text starts.
func (t token) inside() theory.Pos {
	t.pos.Column++
	return t.pos
}

// layout returns the layout of a group whose items start at the given positions,
// or nil if the group is on one line.
func (t token) layout(items []theory.Pos) *Layout {
	if t.pos.Line == t.end.Line {
		return nil
	}
	t.end.Column--
	return &Layout{Items: slices.Clone(items), Close: t.end}
}

// String names the token for a diagnostic.
func (t token) String() string {
	switch t.kind {
	case tokEOF:
		return "the end of the file"
	case tokString:
		return "a string"
	case tokParens:
		return `"("`
	case tokBrackets:
		return `"["`
	}
	return strconv.Quote(t.text)
}
