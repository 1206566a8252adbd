package syntax

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

type tokenKind int

const (
	tokEOF tokenKind = iota
	tokWord
	tokString
	tokSymbol
	// A group is one token from its opening to its closing bracket, as Go code
	// lies between them.
	tokParens
	tokBrackets
	tokInvalid // already reported
)

type token struct {
	kind   tokenKind
	text   string // of a group, what it encloses, with comments as spaces
	doc    string // the comment directly above
	pos    theory.Pos
	offset int
}

func (t token) is(symbol string) bool   { return t.kind == tokSymbol && t.text == symbol }
func (t token) isWord(word string) bool { return t.kind == tokWord && t.text == word }
func (t token) ident() Ident            { return Ident{t.text, t.pos} }

// inside returns the position after a group's opening bracket.
func (t token) inside() theory.Pos {
	t.pos.Column++
	return t.pos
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

// paperSymbols maps the paper's notation to ours.
var paperSymbols = map[rune]string{'→': "->", '⟶': "->", '⊕': "!", '&': "?"}

type scanner struct {
	src    string
	offset int
	pos    theory.Pos
	faults *fault.List

	comments []Comment
	codeLine int // the line on which the last token ended
}

func (s *scanner) peek() rune {
	r, _ := utf8.DecodeRuneInString(s.src[s.offset:])
	return r
}

func (s *scanner) has(prefix string) bool { return strings.HasPrefix(s.src[s.offset:], prefix) }
func (s *scanner) done() bool             { return s.offset == len(s.src) }

// skip moves on by n bytes.
func (s *scanner) skip(n int) {
	s.pos = advance(s.pos, s.src[s.offset:s.offset+n])
	s.offset += n
}

func (s *scanner) skipRune() {
	_, size := utf8.DecodeRuneInString(s.src[s.offset:])
	s.skip(size)
}

// advance returns the position after passed, which starts at pos.
func advance(pos theory.Pos, passed string) theory.Pos {
	for _, r := range passed {
		if pos.Column++; r == '\n' {
			pos.Line, pos.Column = pos.Line+1, 1
		}
	}
	return pos
}

// atSpace also takes the Latin-1 byte for a non-breaking space.
func (s *scanner) atSpace() bool { return text.IsSpace(s.peek()) || s.has("\xa0") }

func (s *scanner) next() token {
	first := len(s.comments)
	for !s.done() {
		if s.atSpace() {
			s.skipRune()
		} else if !s.comment() {
			break
		}
	}
	t := token{pos: s.pos, offset: s.offset, doc: docAbove(s.comments[first:], s.pos.Line)}
	switch r := s.peek(); {
	case s.done():
		t.kind = tokEOF
	case text.IsWordRune(r):
		for !s.done() && text.IsWordRune(s.peek()) {
			s.skipRune()
		}
		t.kind, t.text = tokWord, s.src[t.offset:s.offset]
	case r == '"' || r == '`' || r == '\'':
		t.kind = tokString
		if !s.literal() {
			t.kind = tokInvalid
		}
		t.text = s.src[t.offset:s.offset]
	case r == '(' || r == '[':
		t.kind, t.text = s.group()
	case s.has("->"):
		s.skip(2)
		t.kind, t.text = tokSymbol, "->"
	case s.invalidByte():
		t.kind = tokInvalid
	default:
		s.skipRune()
		if t.kind, t.text = tokSymbol, paperSymbols[r]; t.text == "" {
			t.text = string(r)
		}
	}
	s.codeLine = s.pos.Line
	return t
}

// invalidByte reports and skips a byte that is not UTF-8, if one is next.
func (s *scanner) invalidByte() bool {
	if r, size := utf8.DecodeRuneInString(s.src[s.offset:]); r != utf8.RuneError || size != 1 {
		return false
	}
	s.faults.Errorf(s.pos, "byte 0x%X is not UTF-8", s.src[s.offset]).Hint = "save the file as UTF-8"
	s.skip(1)
	return true
}

// comment records and skips a comment, if one is next.
func (s *scanner) comment() bool {
	rest := s.src[s.offset:]
	size := len(rest)
	switch {
	case s.has("//"):
		if i := strings.IndexByte(rest, '\n'); i >= 0 {
			size = i
		}
	case s.has("/*"):
		if i := strings.Index(rest[2:], "*/"); i >= 0 {
			size = i + 4
		} else {
			s.faults.Fatalf(s.pos, "this comment is never closed")
		}
	default:
		return false
	}
	after := rest[size:]
	gap := after[:len(after)-len(strings.TrimLeftFunc(after, text.IsSpace))]
	s.comments = append(s.comments, Comment{
		Text:     strings.TrimRightFunc(text.Comment(rest[:size]), text.IsSpace),
		Pos:      s.pos,
		Trailing: s.codeLine == s.pos.Line,
		Detached: strings.Count(gap, "\n") > 1,
	})
	s.skip(size)
	return true
}

// literal skips a Go string or rune, and reports whether it was closed.
func (s *scanner) literal() bool {
	start, quote := s.pos, s.peek()
	for s.skip(1); !s.done() && (quote == '`' || s.peek() != '\n'); s.skipRune() {
		if s.peek() == quote {
			s.skip(1)
			return true
		}
		if s.has(`\`) && quote != '`' && s.offset+1 < len(s.src) {
			s.skip(1)
		}
	}
	s.faults.Errorf(start, "this string is never closed")
	return false
}

// code copies one element of Go code to b, with a space for each character of
// a comment, so that positions hold.
func (s *scanner) code(b *strings.Builder) (ok bool) {
	start := s.offset
	switch r := s.peek(); {
	case s.atSpace():
		s.skipRune()
	case s.comment():
	case s.invalidByte():
		return false
	default:
		if ok = true; r == '"' || r == '`' || r == '\'' {
			ok = s.literal()
		} else {
			s.skipRune()
		}
		b.WriteString(s.src[start:s.offset])
		s.codeLine = s.pos.Line
		return ok
	}
	for _, r := range s.src[start:s.offset] {
		if r != '\n' {
			r = ' '
		}
		b.WriteRune(r)
	}
	return true
}

// group scans from an opening bracket to the one that closes it.
func (s *scanner) group() (tokenKind, string) {
	start, comments := *s, len(s.comments)
	var b strings.Builder
	var open []rune
	for !s.done() {
		r := s.peek()
		if i := strings.IndexRune("([{", r); i >= 0 {
			if open = append(open, rune(")]}"[i])); len(open) > text.MaxNesting {
				tooDeep(s.faults, s.pos)
				break
			}
		} else if strings.ContainsRune(")]}", r) {
			if r != open[len(open)-1] {
				break
			}
			open = open[:len(open)-1]
		}
		if !s.code(&b) {
			return tokInvalid, ""
		}
		if len(open) == 0 && r == ')' {
			return tokParens, b.String()[1 : b.Len()-1]
		} else if len(open) == 0 {
			return tokBrackets, b.String()[1 : b.Len()-1]
		}
	}
	s.offset, s.pos, s.comments = start.offset, start.pos, s.comments[:comments]
	s.faults.Fatalf(s.pos, "this %q is never closed", string(s.peek())) // what follows cannot be told from Go code
	s.skip(1)
	return tokInvalid, ""
}

func tooDeep(faults *fault.List, pos theory.Pos) {
	faults.Fatalf(pos, "nesting is deeper than the limit of %d", text.MaxNesting).Hint = "name an inner part with where"
}
