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
//	Roles     = "(" "role" Role { "," "role" Role } ")"
//	Block     = "{" { Statement } "}"
//	Statement = Message "from" Role "to" Role { "," Role } ";"
//	          | "choice" "at" Role Block { "or" Block }
//	          | "rec" Name Block
//	          | "continue" Name ";"
//	          | "do" Name [ "<" Message { "," Message } ">" ] "(" Role { "," Role } ")" ";"
//	Message   = Name | [ Label ] "(" [ Field { "," Field } ] ")"
//	Field     = [ Name ":" ] Name
//
// Scribble composes blocks and calls, where a global type only ever goes on. So
// a protocol is first expanded into a graph, which has a node for each message
// or choice in each context that it runs in, and the graph is then folded into
// a term with rec and where.
//
// What the theory lacks is refused by name: explicit connections, par,
// interrupts, delegation, a choice whose branches begin with different
// receivers, recursion that is not in tail position, and nuscr's extensions.
package scribble

import (
	"sort"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var language = &scan.Language{
	Comments: []scan.CommentForm{
		{Open: "//"},
		{Open: "/*", Close: "*/", Margin: "*"},
		{Open: "(*)"},
		{Open: "(*#", Close: "#*)"}, // a pragma only turns on what is refused where it is used
		{Open: "(*", Close: "*)", Margin: "*", Nests: true},
	},
	Primes: true,
}

// Parse reads a Scribble or nuscr module in UTF-8 or UTF-16. The result has a
// declaration for each protocol that is not aux. The filename is for positions.
// An error is a [theory.Diagnostics].
func Parse(filename string, src []byte) (*syntax.File, error) {
	s := scan.New(filename, src, language)
	m := parseModule(s)
	var warnings theory.Diagnostics
	if !s.Stopped() {
		checkNames(m, &s.Faults)
		warnings = checkFlow(m, &s.Faults)
		for _, w := range warnings {
			s.Comments = append(s.Comments, syntax.Comment{Text: "// Note: " + w.Message + ".", Pos: w.Pos, Detached: true})
		}
		sort.SliceStable(s.Comments, func(i, j int) bool { return s.Comments[i].Pos.Before(s.Comments[j].Pos) })
	}
	f := &syntax.File{Comments: s.Comments, Warnings: warnings}
	budget := maxCopies + stepsPerStatement*(m.size+len(src)/bytesPerStep)
	for _, p := range m.protocols {
		if !p.aux && !s.Stopped() {
			if x := expand(m, p, &s.Faults, &budget); x != nil {
				f.Decls = append(f.Decls, fold(p, x))
			}
		}
	}
	if start := (theory.Pos{File: filename, Line: 1, Column: 1}); s.Count() == 0 && m.protocols == nil {
		s.Errorf(fault.Syntax, start, "the file is empty: it declares no protocol").
			Hint = "start with something like: global protocol Hello(role A, role B) { Hi() from A to B; }"
	} else if s.Count() == 0 && f.Decls == nil {
		s.Errorf(fault.Syntax, m.protocols[0].pos, "every protocol in the file is aux").Hint = "remove aux from the one that starts a session"
	}
	if err := s.Err(); err != nil {
		return nil, err
	}
	return f, nil
}
