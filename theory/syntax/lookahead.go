package syntax

import (
	"slices"
	"strings"
)

// The grammar reserves no word, so the tokens after a word tell whether it is a
// keyword. The predicates in this file look at them, and move nothing. Those with
// a parameter n ask about the n'th token after the current one.

// atDecl reports whether a declaration starts. It also accepts some common
// mistakes, such as a late import, so that decl can report them.
func (p *parser) atDecl(n int) bool {
	keyword := p.peek(n)
	if keyword.isWord("import") {
		return p.peek(n+1).kind == tokString
	}
	if keyword.kind != tokWord || !slices.Contains(declKeywords, keyword.text) || p.peek(n+1).kind != tokWord {
		return false
	}
	switch after := p.peek(n + 2); DeclKind(keyword.text) {
	case ProtocolDecl:
		return after.is("=") || after.kind == tokParens || after.is("{")
	case SubprotocolDecl:
		// In a context, "subprotocol b =" is a jump and then the next role.
		return after.kind == tokParens || after.kind == tokInvalid || after.is("=") && p.kind.isGlobal()
	case ContextDecl, SessionDecl:
		return after.is("{") || after.is(":")
	}
	return false
}

// atWhere reports whether a where part starts.
func (p *parser) atWhere(n int) bool {
	return p.peek(n).isWord("where") && p.peek(n+1).kind == tokWord && p.peek(n+2).is("=")
}

// atRole reports whether the next role of a context or session starts.
func (p *parser) atRole(n int) bool {
	if p.kind.isGlobal() || p.peek(n).kind != tokWord {
		return false
	}
	after := p.peek(n + 1)
	return after.is("=") || (after.kind == tokBrackets || after.is("?")) && p.peek(n+2).is("=")
}

// atBoundary reports whether the current body or where part must be over.
func (p *parser) atBoundary(n int) bool {
	return p.peek(n).kind == tokEOF || p.atDecl(n) || p.atWhere(n) || p.atRole(n)
}

// atClose reports whether the current term is over.
func (p *parser) atClose() bool {
	return p.tok.is("}") || p.tok.is(",") || p.atBoundary(0) ||
		p.kind == SessionDecl && p.tok.isWord("else") && !p.atExchange()
}

// atExchange reports whether a role starts a send, a receive or a global message.
func (p *parser) atExchange() bool {
	after := p.peek(1)
	return p.tok.kind == tokWord && (after.is("->") || after.is("!") || after.is("?"))
}

// atBranch reports whether the next branch of an enclosing choice starts.
func (p *parser) atBranch() bool {
	return p.depth > 1 && p.tok.kind == tokWord &&
		(p.peek(1).is(":") || (p.peek(1).kind == tokParens || p.atLost()) && p.peek(2).is(":"))
}

func (p *parser) atLost() bool { return p.tok.isWord("if") && p.peek(1).isWord("lost") }

// atRec reports whether a loop starts. The paper's μ may stand for rec, with or
// without a space after it.
func (p *parser) atRec() bool {
	name, mu := cutMu(p.tok.text)
	if p.tok.kind == tokWord && mu && name != "" {
		return p.peek(1).is(".")
	}
	return (p.tok.isWord("rec") || p.tok.kind == tokWord && mu) && p.peek(1).kind == tokWord && !p.peek(2).is("=") &&
		(p.peek(2).is(".") || p.peek(1).pos.Line == p.tok.pos.Line)
}

// cutMu removes a leading micro sign or Greek mu, and reports whether it did.
func cutMu(word string) (string, bool) {
	if rest, ok := strings.CutPrefix(word, "\u00b5"); ok {
		return rest, true
	}
	return strings.CutPrefix(word, "\u03bc")
}

// atIf reports whether a conditional starts. It tells "if !x then" from a send
// to a role named if.
func (p *parser) atIf() bool {
	if p.kind != SessionDecl || !p.tok.isWord("if") || p.peek(1).is("?") {
		return false
	}
	if !p.peek(1).is("!") {
		return true
	}
	after := p.peek(3)
	label := p.peek(2).kind == tokWord &&
		(after.is(";") || after.is("}") || after.is(",") || after.kind == tokWord && after.text != "then")
	return !label && p.peek(2).kind != tokBrackets
}

func (p *parser) atChoice() bool { return p.tok.isWord("choice") && p.peek(1).is("{") }

func (p *parser) atEach() bool { return p.atKeywordAndName("each") && p.peek(2).is("{") }

func (p *parser) atDo() bool { return p.atKeywordAndName("do") && p.peek(2).kind == tokParens }

// atReturn reports whether "return Name" is next, and not a jump to a part named
// return at the end of a body.
func (p *parser) atReturn() bool { return p.atKeywordAndName("return") && !p.atBoundary(1) }

func (p *parser) atKeywordAndName(keyword string) bool {
	return p.tok.isWord(keyword) && p.peek(1).kind == tokWord
}

// atBareType reports whether a global type starts where a declaration could.
func (p *parser) atBareType() bool {
	return p.tok.kind == tokWord && !p.atDecl(0) &&
		(p.peek(1).kind != tokWord || p.atRec() || p.atEach() || p.atDo() || p.peek(1).isWord("where"))
}
