// Package scribble reads the global protocols of Scribble and nuscr into the
// tree of package syntax.
//
// The grammar is:
//
//	File      = { "module" Name ";" | "import" Name [ "as" Name ] ";" | Alias | Protocol }
//	Alias     = ( "type" | "data" | "sig" ) "<" Schema ">" String "from" String "as" Name ";"
//	Protocol  = [ "aux" ] [ "global" ] [ "protocol" ] Name [ Params ] Roles Block
//	Params    = "<" Param { "," Param } ">"
//	Param     = ( "type" | "data" | "sig" ) Name
//	Roles     = "(" Member { "," Member } ")"
//	Member    = [ "reliable" ] "role" Role
//	Block     = "{" { Statement } "}"
//	Statement = Message "from" Role "to" Role { "," Role } ";"
//	          | "choice" "at" Role Block { "or" Block }
//	          | "rec" Name Block
//	          | "continue" Name ";"
//	          | "do" Name [ "<" Message { "," Message } ">" ] "(" Role { "," Role } ")" ";"
//	Message   = Name | [ Label ] "(" [ Field { "," Field } ] ")"
//	Field     = [ Name ":" ] Name
//
// A role may be marked "reliable". Refinements, assertions and time bounds are
// skipped with a warning, as they do not change who sends what.
//
// In Scribble a statement may follow a choice or a call, while in a global type
// nothing does. So a protocol is read in four steps: it is parsed (parse.go), its
// names and control flow are checked (resolve.go, flow.go), it is expanded into a
// graph with every call in line (expand.go), and that graph is written as a term
// with rec and where (decl.go).
//
// What the theory lacks is refused by name: explicit connections, par, interrupts,
// delegation, indexed roles, nested protocols, and recursion that is not in tail
// position.
package scribble

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var language = &scan.Language{
	Comments: []scan.CommentForm{
		{Open: "//"},
		{Open: "/*", Close: "*/", Margin: "*"},
		{Open: "(*)"},
		{Open: "(*#", Close: "#*)", Pragma: true},
		{Open: "(*", Close: "*)", Margin: "*", Nests: true},
	},
	Primes:     true,
	Annotation: assertionLength,
}

// Parse reads a Scribble or nuscr module in UTF-8 or UTF-16. The result has a
// declaration for each protocol that is not aux. The filename is for positions.
// An error is a [theory.Diagnostics].
func Parse(filename string, src []byte) (*syntax.File, error) {
	f, err := ParsePartial(filename, src)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// ParsePartial is like [Parse], but returns a tree even with an error. A protocol
// that has an error, or calls one that has, is in it as an Invalid declaration with
// no body.
func ParsePartial(filename string, src []byte) (*syntax.File, error) {
	s := scan.New(filename, src, language)
	m := parseModule(s)
	if !s.Stopped() {
		checkNames(m, &s.Faults)
		checkFlow(m, &s.Faults)
	}
	f := new(syntax.File)
	budget := inline.NewBudget(&s.List)
	budget.Allow(m.size + len(src)/inline.BytesPerStep)
	for _, p := range m.protocols {
		if p.aux {
			continue
		}
		d := &syntax.Decl{Kind: syntax.ProtocolDecl, Name: p.name, Pos: p.pos, Invalid: true}
		if x := expand(m, p, &s.Faults, budget); x != nil {
			d = x.decl()
		}
		f.Decls = append(f.Decls, d)
	}
	if start := (theory.Pos{File: filename, Line: 1, Column: 1}); s.Count() == 0 && m.protocols == nil {
		s.Errorf(fault.Syntax, start, "the file is empty: it declares no protocol").
			Hint = "start with something like: global protocol Hello(role A, role B) { Hi() from A to B; }"
	} else if s.Count() == 0 && f.Decls == nil {
		s.Errorf(fault.Syntax, m.protocols[0].pos, "every protocol in the file is aux").Hint = "remove aux from the one that starts a session"
	}
	f.Warnings = s.Warnings()
	f.Comments = withNotes(s.Comments, f.Warnings)
	return f, s.Err()
}

// withNotes adds a comment for each warning, so that a converted file says what it
// leaves out.
func withNotes(comments []syntax.Comment, warnings theory.Diagnostics) []syntax.Comment {
	for _, w := range warnings {
		comments = append(comments, syntax.Comment{Text: "// Note: " + w.Message + ".", Pos: w.Pos, Detached: true})
	}
	slices.SortStableFunc(comments, func(a, b syntax.Comment) int { return a.Pos.Compare(b.Pos) })
	return comments
}
