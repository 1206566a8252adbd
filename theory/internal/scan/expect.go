package scan

import (
	"strconv"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Got passes the word or symbol if it is next, and reports whether it was.
func (s *Scanner) Got(token string) bool {
	if !s.Tok.Is(token) {
		return false
	}
	s.Next()
	return true
}

// Want is like Got, but it is a fault if something else is next.
func (s *Scanner) Want(token string) bool {
	if s.Got(token) {
		return true
	}
	if d := s.Expected(strconv.Quote(token)); s.Tok.Kind == Word && len(token) > 1 {
		d.Hint = text.Suggest(s.Tok.Text, []string{token})
	}
	return false
}

// Word passes a word, or reports that what was expected.
func (s *Scanner) Word(what string) (syntax.Ident, bool) {
	if s.Tok.Kind == Word {
		return s.Next().Ident(), true
	}
	s.Expected(what)
	return syntax.Ident{}, false
}

// Expected reports that the current token is not what should come.
func (s *Scanner) Expected(what string) *theory.Diagnostic {
	return s.Errorf(fault.Syntax, s.Tok.Pos, "expected %s, found %s", what, s.Tok)
}

// Enter notes that a parser recurs into a bracket, and ends the file if that
// goes too deep. Each Enter is followed by a Leave.
func (s *Scanner) Enter() {
	if s.depth++; s.depth > text.MaxNesting {
		s.AddFatal(fault.TooDeep(s.Last))
		s.Next()
	}
}

// Leave undoes Enter.
func (s *Scanner) Leave() { s.depth-- }
