package syntax

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// paperSymbols maps the paper's notation to ours.
var paperSymbols = map[rune]string{'→': "->", '⟶': "->", '⊕': "!", '&': "?"}

// A scanner splits decoded text into tokens, and collects its comments.
type scanner struct {
	src    string
	offset int        // of the next byte
	pos    theory.Pos // of the next character

	comments []Comment
	codeLine int                // the line on which the last token ended
	err      *theory.Diagnostic // the first error in the token being scanned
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

// advance returns the position just after a piece of text that starts at pos.
func advance(pos theory.Pos, piece string) theory.Pos {
	for _, r := range piece {
		pos.Column++
		if r == '\n' {
			pos.Line, pos.Column = pos.Line+1, 1
		}
	}
	return pos
}

// fail makes the token being scanned invalid.
func (s *scanner) fail(d *theory.Diagnostic) {
	if s.err == nil {
		s.err = d
	}
}

// atSpace reports whether white space is next. That includes the Latin-1 byte for
// a non-breaking space.
func (s *scanner) atSpace() bool { return text.IsSpace(s.peek()) || s.has("\xa0") }

// next scans one token, with the space and the comments before it.
func (s *scanner) next() token {
	first := len(s.comments)
	for s.err = nil; !s.done(); {
		if s.atSpace() {
			s.skipRune()
		} else if !s.comment() {
			break
		}
	}
	t := token{pos: s.pos, offset: s.offset, doc: docAbove(s.comments[first:])}
	switch r := s.peek(); {
	case s.done():
		t.kind, t.skipsRest = tokEOF, s.err != nil
	case text.IsWordRune(r):
		for !s.done() && text.IsWordRune(s.peek()) {
			s.skipRune()
		}
		t.kind, t.text = tokWord, s.src[t.offset:s.offset]
	case isQuote(r):
		s.literal()
		t.kind, t.text = tokString, s.src[t.offset:s.offset]
	case r == '(' || r == '[':
		s.group(&t)
	case s.has("->"):
		s.skip(2)
		t.kind, t.text = tokSymbol, "->"
	case s.invalidByte():
	default:
		s.skipRune()
		t.kind, t.text = tokSymbol, paperSymbols[r]
		if t.text == "" {
			t.text = string(r)
		}
	}
	if s.err != nil {
		t.kind, t.err = tokInvalid, s.err
	}
	t.end, s.codeLine = s.pos, s.pos.Line
	return t
}

func isQuote(r rune) bool { return r == '"' || r == '`' || r == '\'' }

// invalidByte skips a byte that is not UTF-8, and reports whether one was next.
func (s *scanner) invalidByte() bool {
	if r, size := utf8.DecodeRuneInString(s.src[s.offset:]); r != utf8.RuneError || size != 1 {
		return false
	}
	s.fail(fault.NotUTF8(s.pos, s.src[s.offset]))
	s.skip(1)
	return true
}

// comment records and skips a comment, and reports whether one was next.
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
			s.fail(fault.New(fault.Syntax, s.pos, "this comment is never closed"))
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

// literal skips a Go string or rune literal.
func (s *scanner) literal() {
	start, quote := s.pos, s.peek()
	for s.skip(1); !s.done() && (quote == '`' || s.peek() != '\n'); s.skipRune() {
		if s.peek() == quote {
			s.skip(1)
			return
		}
		if s.has(`\`) && quote != '`' && s.offset+1 < len(s.src) {
			s.skip(1)
		}
	}
	s.fail(fault.New(fault.Syntax, start, "this string is never closed"))
}

// copyCode copies one character, literal or comment of Go code to b. It writes a
// space for each character of a comment, so that positions in the copy are those
// of the source.
func (s *scanner) copyCode(b *strings.Builder) {
	start := s.offset
	switch {
	case s.atSpace():
		s.skipRune()
	case s.comment(), s.invalidByte():
	default:
		if isQuote(s.peek()) {
			s.literal()
		} else {
			s.skipRune()
		}
		b.WriteString(s.src[start:s.offset])
		s.codeLine = s.pos.Line
		return
	}
	for _, r := range s.src[start:s.offset] {
		if r != '\n' {
			r = ' '
		}
		b.WriteRune(r)
	}
}

// declLine matches the start of a line that begins a declaration.
var declLine = regexp.MustCompile(`\n(protocol|subprotocol|context|session)[ \t]`)

// group scans t from an opening bracket to the one that closes it. If there is
// none, the text after the bracket cannot be told from Go code, so it skips to the
// next line that begins a declaration.
func (s *scanner) group(t *token) {
	comments := len(s.comments)
	var b strings.Builder
	var closers []rune // of the brackets that are open
	for !s.done() && s.err == nil {
		r := s.peek()
		if i := strings.IndexRune("([{", r); i >= 0 {
			if closers = append(closers, rune(")]}"[i])); len(closers) > text.MaxNesting {
				s.fail(fault.TooDeep(s.pos))
			}
		} else if strings.ContainsRune(")]}", r) {
			if r != closers[len(closers)-1] {
				break
			}
			closers = closers[:len(closers)-1]
		}
		s.copyCode(&b)
		if len(closers) == 0 {
			t.kind, t.text = tokParens, b.String()[1:b.Len()-1]
			if r == ']' {
				t.kind = tokBrackets
			}
			return
		}
	}
	s.offset, s.pos, s.comments = t.offset, t.pos, s.comments[:comments]
	s.fail(fault.New(fault.Syntax, s.pos, "this %q is never closed", string(s.peek())))
	size := len(s.src) - s.offset
	if at := declLine.FindStringIndex(s.src[s.offset:]); at != nil {
		size = at[0]
	}
	s.skip(size)
	t.skipsRest = true
}
