package scan

import (
	"strconv"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Got skips the word or symbol if it is the current token, and reports whether it was.
func (s *Scanner) Got(token string) bool {
	if !s.Tok.Is(token) {
		return false
	}
	s.Next()
	return true
}

// Want is like Got, but records an error if the token is something else.
func (s *Scanner) Want(token string) bool {
	if s.Got(token) {
		return true
	}
	if d := s.Expected(strconv.Quote(token)); s.Tok.Kind == Word && len(token) > 1 {
		d.Hint = text.Suggest(s.Tok.Text, []string{token})
	}
	return false
}

// Word reads a word, or else records that what, such as "a role", was expected.
func (s *Scanner) Word(what string) (syntax.Ident, bool) {
	if s.Tok.Kind == Word {
		return s.Next().Ident(), true
	}
	s.Expected(what)
	return syntax.Ident{}, false
}

// Expected records that the current token is not what the grammar needs.
func (s *Scanner) Expected(what string) *theory.Diagnostic {
	return s.Errorf(fault.Syntax, s.Tok.Pos, "expected %s, found %s", what, s.Tok)
}

// Enter must be called when a parser recurs into a bracket, and Leave when it
// returns. If brackets nest too deeply, Enter records a fatal error.
func (s *Scanner) Enter() {
	s.depth++
	if s.depth > text.MaxNesting {
		s.AddFatal(fault.TooDeep(s.Last))
		s.Next()
	}
}

// Leave undoes Enter.
func (s *Scanner) Leave() { s.depth-- }
