// Package mpstk reads the global types (.global) and typing contexts (.ctx) of
// mpstk, the Multiparty Session Types toolKit, into the tree of package syntax.
//
// The grammar is:
//
//	File    = Type | Entry { "," Entry }
//	Entry   = Session "[" Role "]" ":" Type
//	Type    = "end" | Name | "μ" "(" Name ")" Type | "(" Type ")" | Parties Choice
//	Parties = Role "→" Role [ ":" ]          in a global type
//	        | Role "⊕" | Role "&"            in an entry
//	Choice  = Branch | "{" Branch { "," Branch } "}"
//	Branch  = Label [ "(" [ Payload ] ")" ] [ "." Type ]
//
// The symbols may be spelt rec, ->, (+) or !, and ?, and a loop may open as in
// papers, with μt. A comment runs from # to the end of its line. A payload that
// is itself a session type is delegation, and is refused. So is replication.
package mpstk

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var language = &scan.Language{
	Comments: []scan.CommentForm{{Open: "#", Margin: "#"}},
	Symbols: []scan.Spelling{
		{Text: "->", Symbol: "→"}, {Text: "⟶", Symbol: "→"},
		{Text: "(+)", Symbol: "⊕"}, {Text: "!", Symbol: "⊕"}, {Text: "?", Symbol: "&"},
		{Text: "\u03bc", Symbol: "μ"}, {Text: "\u00b5", Symbol: "μ"},
	},
}

// Parse reads a global type or a typing context, in UTF-8 or UTF-16, and tells
// which it is from the text. The result has one declaration, named after the
// file. An error is a [theory.Diagnostics].
func Parse(filename string, src []byte) (*syntax.File, error) {
	p := &parser{Scanner: scan.New(filename, src, language), bound: map[string]int{}}
	d := &syntax.Decl{Doc: p.Tok.Doc, Pos: p.Tok.Pos, Name: syntax.Ident{Text: text.NameOf(filename), Pos: p.Tok.Pos}}
	p.Tok.Doc = ""
	switch {
	case p.Tok.Kind == scan.EOF:
		p.Errorf(fault.Syntax, theory.Pos{File: filename, Line: 1, Column: 1}, "the file is empty: it has no global type or typing context")
	case p.Ahead.Is("[") || p.atReplication():
		d.Kind, d.Bodies, d.Close = syntax.ContextDecl, p.context(), p.Tok.Pos
	default:
		p.global = true
		d.Kind, d.Bodies = syntax.ProtocolDecl, []*syntax.Body{{Term: p.term()}}
	}
	if p.Tok.Kind != scan.EOF && p.Count() == 0 {
		p.Expected("the end of the file")
	}
	if err := p.Err(); err != nil {
		return nil, err
	}
	for _, arm := range p.arms {
		arm.Doc = cmp.Or(arm.Doc, p.TrailingComment(arm.Pos.Line))
	}
	return &syntax.File{Decls: []*syntax.Decl{d}, Comments: p.Comments}, nil
}

type parser struct {
	*scan.Scanner
	global bool           // a global type is being read, and not a context
	bound  map[string]int // how many enclosing loops have each name
	arms   []*syntax.Arm  // in source order
}

// context reads Entry { "," Entry }, and returns a body for each entry.
func (p *parser) context() []*syntax.Body {
	var bodies []*syntax.Body
	var sessions []string
	for p.Tok.Kind != scan.EOF {
		known := p.Count()
		p.refuseReplication()
		if session, role, ok := p.channel(); ok {
			sessions = append(sessions, session.Text)
			bodies = append(bodies, &syntax.Body{Role: theory.Role{Name: role.Text, Pos: role.Pos}, Term: p.term()})
		}
		if p.Count() == known && (p.Tok.Kind == scan.EOF || p.Want(",")) {
			continue
		}
		for p.Tok.Kind != scan.EOF && (p.Tok.Kind != scan.Word || !p.Ahead.Is("[")) {
			p.Next()
		}
	}
	if p.Count() == 0 && len(slices.Compact(slices.Clone(sessions))) > 1 {
		for i, b := range bodies {
			b.Role.Name = sessions[i] + "_" + b.Role.Name
			qualify(b.Term, sessions[i]+"_")
		}
	}
	return bodies
}

// atReplication reports whether the current token marks an entry or a type as
// replicated. Only there can "!" or "*" come before a name.
func (p *parser) atReplication() bool { return p.Tok.Written == "!" || p.Tok.Is("*") }

// refuseReplication records an error for a mark of replication, and skips it.
func (p *parser) refuseReplication() {
	if p.atReplication() {
		p.Errorf(fault.Unsupported, p.Next().Pos, "replication is not supported").
			Hint = "loop with μ to serve one client many times; to serve many clients, run one session for each"
	}
}

// Session "[" Role "]" ":"
func (p *parser) channel() (session, role syntax.Ident, ok bool) {
	if session, ok = p.Word("an entry such as s[p]: end"); !ok || !p.Want("[") {
		return session, role, false
	}
	role, ok = p.Word("a role")
	return session, role, ok && p.Want("]") && p.Want(":")
}

// qualify puts a prefix before the peers of t. That keeps several sessions apart
// in one context, whose verdicts are then those of the whole file.
func qualify(t *syntax.Term, prefix string) {
	for work := []*syntax.Term{t}; len(work) > 0; {
		t, work = work[len(work)-1], work[:len(work)-1]
		switch {
		case t.Op == syntax.OpRec:
			work = append(work, t.Body)
		case t.From.Text != "":
			t.From.Text = prefix + t.From.Text
		case t.To.Text != "":
			t.To.Text = prefix + t.To.Text
		}
		for _, arm := range t.Arms {
			work = append(work, arm.Next)
		}
	}
}

// loopName adds "_" to a word that cannot name a loop in .mpst. It also adds one to
// such a word that already ends in "_", so that two names never become the same.
func loopName(name syntax.Ident) syntax.Ident {
	switch strings.TrimRight(name.Text, "_") {
	case "where", "protocol", "if", "else":
		name.Text += "_"
	}
	return name
}
