// Package scan splits Scribble and mpstk files into tokens. It keeps their
// comments, rewritten as those of .mpst, and collects their errors.
package scan

import (
	"cmp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A Language describes the tokens and comments of one language.
type Language struct {
	// Comments and Symbols are tried in order, so a longer opening comes first.
	Comments []CommentForm
	Symbols  []Spelling
	// Primes says that a word may go on with ', as in OCaml.
	Primes bool
	// Annotation, if not nil, returns the length of the annotation at the start of
	// rest, or 0. The scanner skips an annotation like white space.
	Annotation func(rest string, previous Token) int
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
	// Written is how the source spells a symbol that has several spellings.
	Written string

	commentsBefore int // the number of comments in the file before those of Doc
}

// Is reports whether t is the word or the symbol s.
func (t Token) Is(s string) bool { return t.Text == s && t.Kind != String }

// Ident returns the text and the position of t.
func (t Token) Ident() syntax.Ident { return syntax.Ident{Text: t.Text, Pos: t.Pos} }

// String names the token for a diagnostic.
func (t Token) String() string {
	if name, ok := kindNames[t.Kind]; ok {
		return name
	}
	return strconv.Quote(cmp.Or(t.Written, t.Text))
}

var kindNames = map[Kind]string{EOF: "the end of the file", String: "a string"}

// A Scanner reads the tokens of a file, with one token of lookahead.
type Scanner struct {
	Faults
	// Tok is the current token, and Ahead the next.
	Tok, Ahead Token
	// Last is the position of the token before Tok.
	Last theory.Pos
	// Comments holds a // comment for each line of comment so far.
	Comments []syntax.Comment
	// Pragmas holds the lines of the pragmas so far, and Annotations the positions
	// of the annotations.
	Pragmas     []string
	Annotations []theory.Pos

	language *Language
	rest     string         // the text after Ahead
	pos      theory.Pos     // of rest
	codeLine int            // the line of the last token
	depth    int            // see Enter
	trailing map[int]string // the comment at the end of each line
}

// New returns a scanner at the first token. If src is not text, it records an error.
func New(filename string, src []byte, language *Language) *Scanner {
	s := &Scanner{language: language, pos: theory.Pos{File: filename, Line: 1, Column: 1}, trailing: map[int]string{}}
	var err error
	if s.rest, err = text.Decode(src); err != nil {
		s.Undecodable(filename, err)
	}
	s.Next()
	s.Next()
	return s
}

// Next moves to the next token, and returns the one that was current. After a fatal
// error, it soon comes to the end of the file.
func (s *Scanner) Next() Token {
	passed := s.Tok
	if s.Stopped() {
		s.rest, s.Ahead = "", Token{Pos: s.pos}
	}
	s.Last, s.Tok, s.Ahead = passed.Pos, s.Ahead, s.token()
	return passed
}

// consume skips n bytes, and returns them.
func (s *Scanner) consume(n int) string {
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	lastLine := taken
	if i := strings.LastIndexByte(taken, '\n'); i >= 0 {
		s.pos.Line, s.pos.Column, lastLine = s.pos.Line+strings.Count(taken, "\n"), 1, taken[i+1:]
	}
	s.pos.Column += utf8.RuneCountInString(lastLine)
	return taken
}

// consumeWhile skips the characters that ok accepts, and returns them.
func (s *Scanner) consumeWhile(ok func(rune) bool) string {
	return s.consume(len(s.rest) - len(strings.TrimLeftFunc(s.rest, ok)))
}

// space skips white space, including the Latin-1 byte for a non-breaking space.
func (s *Scanner) space() {
	s.consumeWhile(text.IsSpace)
	for strings.HasPrefix(s.rest, "\xa0") {
		s.consume(1)
		s.consumeWhile(text.IsSpace)
	}
}

// annotation skips an annotation and the space after it, and reports whether one
// was next.
func (s *Scanner) annotation() bool {
	if s.language.Annotation == nil {
		return false
	}
	size := s.language.Annotation(s.rest, s.Ahead)
	if size > 0 {
		s.Annotations = append(s.Annotations, s.pos)
		s.consume(size)
		s.space()
	}
	return size > 0
}

// token scans the token after Ahead.
func (s *Scanner) token() Token {
	var t Token
	t.Doc, t.commentsBefore = s.comments()
	t.Pos, s.codeLine = s.pos, s.pos.Line
	for _, spelling := range s.language.Symbols {
		if strings.HasPrefix(s.rest, spelling.Text) {
			s.consume(len(spelling.Text))
			t.Kind, t.Text, t.Written = Symbol, spelling.Symbol, spelling.Text
			return t
		}
	}
	switch r, size := utf8.DecodeRuneInString(s.rest); {
	case size == 0:
	case text.IsWordRune(r):
		t.Kind, t.Text = Word, s.consumeWhile(func(r rune) bool { return text.IsWordRune(r) || r == '\'' && s.language.Primes })
	case r == '"':
		s.consume(1)
		t.Kind, t.Text = String, s.consumeWhile(func(r rune) bool { return r != '"' && r != '\n' })
		if strings.HasPrefix(s.rest, `"`) {
			s.consume(1)
		} else {
			t.Kind, t.Text = Invalid, ""
			s.Errorf(fault.Syntax, t.Pos, "this string is never closed")
		}
	case r == utf8.RuneError && size == 1:
		t.Kind = Invalid
		s.AddFatal(fault.NotUTF8(t.Pos, s.consume(1)[0]))
	case r == '\x1b':
		t.Kind = Invalid
		s.Fatalf(fault.Encoding, t.Pos, "unexpected escape character").Hint = fault.HintColourCodes
	default:
		t.Kind, t.Text = Symbol, s.consume(size)
	}
	return t
}
