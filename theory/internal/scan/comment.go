package scan

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A CommentForm is one way to write a comment.
type CommentForm struct {
	// Close is empty for a comment that runs to the end of its line.
	Open, Close string
	Nests       bool
	// Margin holds the characters that may decorate the start of each line.
	Margin string
	// Pragma says that the comment turns on features of the language.
	Pragma bool
}

// comments skips all that lies before a token. It returns the comment directly
// above the token, and the number of comments in the file before that one.
func (s *Scanner) comments() (doc string, before int) {
	var above []string
	s.space()
	for {
		if s.annotation() {
			continue
		}
		i := slices.IndexFunc(s.language.Comments, func(f CommentForm) bool { return strings.HasPrefix(s.rest, f.Open) })
		if i < 0 {
			return strings.TrimSpace(strings.Join(above, "\n")), len(s.Comments) - len(above)
		}
		pos := s.pos
		lines := s.comment(s.language.Comments[i])
		if s.language.Comments[i].Pragma {
			s.Pragmas = append(s.Pragmas, lines...)
		}
		end := s.pos.Line
		s.space()
		trailing, detached := pos.Line == s.codeLine, s.pos.Line > end+1
		for j, line := range lines {
			s.Comments = append(s.Comments, syntax.Comment{
				Text:     strings.TrimSuffix("// "+line, " "),
				Pos:      pos,
				Trailing: trailing && j == 0,
				Detached: detached && j == len(lines)-1,
			})
		}
		if trailing {
			s.trailing[pos.Line] = strings.Join(lines, "\n")
		}
		if above = append(above, lines...); trailing || detached {
			above = nil
		}
	}
}

// comment skips a comment, and returns its lines without markers or margins.
func (s *Scanner) comment(form CommentForm) []string {
	start := s.pos
	s.consume(len(form.Open))
	var body string
	if form.Close == "" {
		body = s.consumeWhile(func(r rune) bool { return r != '\n' })
	} else if size := form.length(s.rest); size >= 0 {
		body = s.consume(size)
		s.consume(len(form.Close))
	} else {
		s.Fatalf(fault.Syntax, start, "this comment is never closed")
		s.consume(len(s.rest))
	}
	lines := strings.Split(text.Comment(body), "\n")
	for i, line := range lines {
		if form.Close != "" {
			line = strings.TrimLeftFunc(line, text.IsSpace)
		}
		lines[i] = strings.TrimRightFunc(strings.TrimPrefix(strings.TrimLeft(line, form.Margin), " "), text.IsSpace)
	}
	return strings.Split(strings.Trim(strings.Join(lines, "\n"), "\n"), "\n")
}

// length returns the number of bytes of body before the comment closes, or -1 if it
// never does.
func (f CommentForm) length(body string) int {
	depth := 0
	for i := 0; i < len(body); i++ {
		switch rest := body[i:]; {
		case strings.HasPrefix(rest, f.Close):
			depth--
			if depth < 0 {
				return i
			}
		case !f.Nests:
		case strings.HasPrefix(rest, f.Open+f.Close[1:]): // "(*)" neither opens nor closes
			i += len(f.Open)
		case strings.HasPrefix(rest, f.Open):
			depth++
		}
	}
	return -1
}

// TrailingComment returns the comment at the end of a line that has been scanned.
// It returns it only once, so that it documents only the line's first message.
func (s *Scanner) TrailingComment(line int) string {
	comment := s.trailing[line]
	delete(s.trailing, line)
	return comment
}

// Detach marks the comments after a line, and before the doc comment of t, as
// paragraphs of their own. They are about declarations that the tree leaves out,
// such as imports, and must not be printed as if they were about the next thing.
func (s *Scanner) Detach(t Token, line int) {
	for i := t.commentsBefore - 1; i >= 0 && s.Comments[i].Pos.Line > line; i-- {
		c := &s.Comments[i]
		c.Trailing, c.Detached = false, i == t.commentsBefore-1 || s.Comments[i+1].Pos.Line > c.Pos.Line+1
	}
}
