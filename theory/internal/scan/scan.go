// Package scan splits Scribble and mpstk files into tokens. It keeps their
// comments in the form of .mpst, and collects their faults.
package scan

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A Language holds what the scanners of two languages differ in.
type Language struct {
	// Comments and Symbols are tried in order, so a longer opening comes first.
	Comments []CommentForm
	Symbols  []Spelling
	// Primes says that a word may go on with ', as in OCaml.
	Primes bool
}

// A Spelling is a way to write a symbol. Any other character is its own symbol.
type Spelling struct{ Text, Symbol string }

// A Kind is a class of tokens.
type Kind int

// The kinds of token. An Invalid one has been reported.
const (
	EOF Kind = iota
	Word
	String
	Symbol
	Invalid
)

// A Token is a word, a symbol or a string without its quotes.
type Token struct {
	Kind Kind
	Text string
	Doc  string // the comment directly above
	Pos  theory.Pos

	earlier int // the number of comments before Doc
}

// Is reports whether t is the word or the symbol s.
func (t Token) Is(s string) bool { return t.Text == s && t.Kind != String }

// Ident returns the text and the place of t.
func (t Token) Ident() syntax.Ident { return syntax.Ident{Text: t.Text, Pos: t.Pos} }

// String names the token for a diagnostic.
func (t Token) String() string {
	if name, ok := kindNames[t.Kind]; ok {
		return name
	}
	return strconv.Quote(t.Text)
}

var kindNames = map[Kind]string{EOF: "the end of the file", String: "a string"}

// A Scanner stands at one token of a file, and sees the next.
type Scanner struct {
	Faults
	Tok, Ahead Token
	// Last is the place of the token before Tok.
	Last theory.Pos
	// Comments holds a // comment for each line of comment so far.
	Comments []syntax.Comment

	language *Language
	rest     string
	pos      theory.Pos
	codeLine int // the line of the last token
	depth    int
	remarks  map[int]string // the comment at the end of each line
}

// New returns a scanner at the first token. If src is not text, that is a fault.
func New(filename string, src []byte, language *Language) *Scanner {
	s := &Scanner{language: language, pos: theory.Pos{File: filename, Line: 1, Column: 1}, remarks: map[int]string{}}
	var err error
	if s.rest, err = text.Decode(src); err != nil {
		s.Undecodable(filename, err)
	}
	s.Next()
	s.Next()
	return s
}

// Next moves on, and returns the token that it passed.
func (s *Scanner) Next() Token {
	passed := s.Tok
	if s.Stopped() {
		s.rest, s.Ahead = "", Token{Pos: s.pos}
	}
	s.Last, s.Tok, s.Ahead = passed.Pos, s.Ahead, s.token()
	return passed
}

// take passes n bytes, and returns them.
func (s *Scanner) take(n int) string {
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	lastLine := taken
	if i := strings.LastIndexByte(taken, '\n'); i >= 0 {
		s.pos.Line, s.pos.Column, lastLine = s.pos.Line+strings.Count(taken, "\n"), 1, taken[i+1:]
	}
	s.pos.Column += utf8.RuneCountInString(lastLine)
	return taken
}

// takeWhile passes the characters that ok accepts, and returns them.
func (s *Scanner) takeWhile(ok func(rune) bool) string {
	return s.take(len(s.rest) - len(strings.TrimLeftFunc(s.rest, ok)))
}

// space also passes the Latin-1 byte for a non-breaking space.
func (s *Scanner) space() {
	for s.takeWhile(text.IsSpace); strings.HasPrefix(s.rest, "\xa0"); s.takeWhile(text.IsSpace) {
		s.take(1)
	}
}

func (s *Scanner) token() Token {
	var t Token
	t.Doc, t.earlier = s.comments()
	t.Pos, s.codeLine = s.pos, s.pos.Line
	for _, spelling := range s.language.Symbols {
		if strings.HasPrefix(s.rest, spelling.Text) {
			s.take(len(spelling.Text))
			t.Kind, t.Text = Symbol, spelling.Symbol
			return t
		}
	}
	switch r, size := utf8.DecodeRuneInString(s.rest); {
	case size == 0:
	case text.IsWordRune(r):
		t.Kind, t.Text = Word, s.takeWhile(func(r rune) bool { return text.IsWordRune(r) || r == '\'' && s.language.Primes })
	case r == '"':
		s.take(1)
		t.Kind, t.Text = String, s.takeWhile(func(r rune) bool { return r != '"' && r != '\n' })
		if strings.HasPrefix(s.rest, `"`) {
			s.take(1)
		} else {
			t.Kind, t.Text = Invalid, ""
			s.Errorf(fault.Syntax, t.Pos, "this string is never closed")
		}
	case r == utf8.RuneError && size == 1:
		t.Kind = Invalid
		s.AddFatal(fault.NotUTF8(t.Pos, s.take(1)[0]))
	default:
		t.Kind, t.Text = Symbol, s.take(size)
	}
	return t
}
