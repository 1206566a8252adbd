package syntax

import (
	"errors"
	"go/ast"
	goparser "go/parser"
	goscanner "go/scanner"
	gotoken "go/token"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A snippet is Go code inside a .mpst file. It maps the positions that Go's parser
// gives to those of the file.
type snippet struct {
	code  string
	start theory.Pos
	shift int // the length of what was put before code to parse it

	// The position that was last computed, and its offset in code. Most are asked
	// for in source order, so the next is computed from here.
	offset int
	pos    theory.Pos
}

func (s *snippet) atOffset(offset int) theory.Pos {
	offset = min(max(offset-s.shift, 0), len(s.code))
	if offset < s.offset || s.offset == 0 {
		s.offset, s.pos = 0, s.start
	}
	s.pos, s.offset = advance(s.pos, s.code[s.offset:offset]), offset
	return s.pos
}

func (s *snippet) at(pos gotoken.Pos) theory.Pos { return s.atOffset(int(pos) - 1) }

func parseGo(code string) (ast.Expr, error) {
	return goparser.ParseExprFrom(gotoken.NewFileSet(), "", code, goparser.SkipObjectResolution)
}

// goExpr parses before, the code of s and after as one Go expression. If that
// fails, it records that s is not what, such as "an expression", and returns nil.
func (p *parser) goExpr(s *snippet, before, after, what string) ast.Expr {
	s.shift = len(before)
	expr, err := parseGo(before + s.code + after)
	if err != nil && strings.Contains(s.code, "\n") {
		// Unlike in Go, a line may break anywhere.
		expr, err = parseGo(before + strings.ReplaceAll(s.code, "\n", " ") + after)
	}
	var list goscanner.ErrorList
	if !errors.As(err, &list) {
		return expr
	}
	d := p.faults.Errorf(fault.Syntax, s.atOffset(list[0].Pos.Offset), "not %s: %s", what, list[0].Msg)
	rest := s.code[s.offset:]
	if word := rest[:len(rest)-len(strings.TrimLeftFunc(rest, text.IsWordRune))]; gotoken.IsKeyword(word) {
		d.Hint = word + " is a Go keyword: choose another name"
	}
	return nil
}
