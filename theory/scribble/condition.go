package scribble

import (
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
)

// Several dialects put conditions on values or on time. None changes who sends
// what, so this file skips them without parsing their expressions.

// assertionLength returns the length of the assertion at the start of rest, or 0.
// An assertion is "@" and then a condition: in quotes, in brackets, or bare up to
// the end of the line. After a name, "@" and a role is a delegation instead.
func assertionLength(rest string, previous scan.Token) int {
	if !strings.HasPrefix(rest, "@") {
		return 0
	}
	condition := strings.TrimLeft(rest[1:], " \t")
	size := enclosedLength(condition)
	if size == 0 && previous.Kind == scan.Word {
		return 0
	}
	if size == 0 {
		size = len(condition)
		if i := strings.IndexAny(condition, "\n{}"); i >= 0 {
			size = i
		}
	} else if after := strings.TrimLeft(condition[size:], " \t"); condition[0] == '<' && strings.HasPrefix(after, `"`) {
		size = len(condition) - len(after) + enclosedLength(after) // variables, and then their assertion
	}
	return len(rest) - len(condition) + size
}

// enclosedLength returns the length of the text in quotes or brackets at the start
// of s, or 0 if there is none. If it is never closed, that is all of s.
func enclosedLength(s string) int {
	if s == "" {
		return 0
	}
	switch s[0] {
	case '"', '\'':
		if i := strings.IndexByte(s[1:], s[0]); i >= 0 {
			return i + 2
		}
	case '<':
		// The condition may compare with ">", so it ends at the last one before any
		// character that cannot be part of it.
		if stop := strings.IndexAny(s, ";{}@\"\n"); stop >= 0 {
			s = s[:stop]
		}
		return strings.LastIndexByte(s, '>') + 1
	case '(', '[', '{':
		depth := 0
		for i := range len(s) {
			if depth += bracketDepth(s[i : i+1]); depth == 0 {
				return i + 1
			}
		}
	default:
		return 0
	}
	return len(s)
}

// bracketDepth returns 1 for an opening bracket, -1 for a closing one, and else 0.
func bracketDepth(symbol string) int {
	switch symbol {
	case "(", "[", "{":
		return 1
	case ")", "]", "}":
		return -1
	}
	return 0
}

// skipToBodyOrEnd skips tokens up to the "{", ";" or "}" that is outside brackets.
func (p *parser) skipToBodyOrEnd() {
	for depth := 0; p.Tok.Kind != scan.EOF; p.Next() {
		if depth <= 0 && (p.Tok.Is("{") || p.Tok.Is(";") || p.Tok.Is("}")) {
			return
		}
		if p.Tok.Kind == scan.Symbol {
			depth += bracketDepth(p.Tok.Text)
		}
	}
}

// skipCondition skips the variables of a loop or a protocol, or their new values,
// if they are next: "[n<A>: int = 0]" or "<n + 1>".
func (p *parser) skipCondition() {
	if p.Tok.Is("[") || p.Tok.Is("<") {
		p.conditions = append(p.conditions, p.Tok.Pos)
		p.skipToBodyOrEnd()
	}
}

// skipRefinement skips the braces after a payload type, as in "int{x > 0}".
func (p *parser) skipRefinement() {
	p.conditions = append(p.conditions, p.Next().Pos)
	p.skipToBodyOrEnd()
	p.Want("}")
}

// skipTimeBound skips a clause such as "within [0;1] using a and resetting ()".
func (p *parser) skipTimeBound() {
	p.timeBounds = append(p.timeBounds, p.Next().Pos)
	// The interval holds a semicolon, and an open end may be written either way round.
	atBracket := func() bool { return p.Tok.Is("[") || p.Tok.Is("]") || p.Tok.Is("(") || p.Tok.Is(")") }
	if atBracket() {
		p.Next()
		for !atBracket() && p.Tok.Kind != scan.EOF {
			p.Next()
		}
		p.Next()
	}
	p.skipToBodyOrEnd()
}

// warnUnchecked records one warning for all the skipped conditions of a kind.
func (p *parser) warnUnchecked(positions []theory.Pos, kind string) {
	if len(positions) > 0 {
		first := slices.MinFunc(positions, theory.Pos.Compare)
		p.Warnf(fault.Unchecked, first, "%s are not checked, and are left out (this file has %d)", kind, len(positions)).
			Hint = "the verdicts are about who sends what; check these conditions in Go"
	}
}
