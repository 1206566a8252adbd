// Package syntax reads and writes the .mpst language.
//
// [Parse] turns text into a tree, and [Format] turns a tree into text. [Load]
// turns a tree and the files that it imports into the graphs of package theory;
// [Resolve] does so for a tree alone. [FromProtocol] and [FromContext] turn graphs
// back into trees.
//
// The grammar is:
//
//	File     = { Import } ( { Decl } | Global { Where } )
//	Import   = "import" ( Spec | "(" { Spec } ")" )
//	Spec     = [ Name ] String
//	Decl     = "protocol" Name [ Roles ] "=" Global { Where }
//	         | "subprotocol" Name Roles "=" Global { Where }
//	         | "context" Name [ ":" Name ] "{" { Member "=" Local { Where } } "}"
//	         | "session" Name [ ":" Name ] "{" { Role "=" Process } "}"
//	Roles    = "(" Member { "," Member } ")"
//	Member   = Role [ "[]" | "?" ]
//	Where    = "where" Name "=" ( Global | Local )
//	Global   = "end" | Name | "rec" Name "." Global
//	         | Role "->" Role "[" Type "]" ";" Global
//	         | Role "->" Role ":" Msg ";" Global
//	         | Role "->" Role "{" Case ":" Global { "," Case ":" Global } "}"
//	         | "choice" "{" Global { "," Global } "}"
//	         | "each" Role "{" Global "}" ";" Global
//	         | "do" Name Roles ";" Global
//	         | "do" Name Roles "{" Name ":" Global { "," Name ":" Global } "}"
//	         | "return" Name
//	Local    = "end" | Name | "rec" Name "." Local
//	         | Role Dir "[" Type "]" ";" Local | Role Dir Msg ";" Local
//	         | Role Dir "{" Case ":" Local { "," Case ":" Local } "}"
//	         | "choice" "{" Local { "," Local } "}"
//	         | "each" Role "{" Local "}" ";" Local
//	Dir      = "!" | "?"
//	Case     = Msg | "if" "lost"
//	Msg      = Label [ Fields ]
//	Process  = "end" | Name | "rec" Name "." Process
//	         | "if" Expr "then" Process "else" Process
//	         | Role "!" "[" Expr "]" ";" Process
//	         | Role "?" "[" Name [ Type ] "]" ";" Process
//	         | Role Dir Label ";" Process
//	         | Role "?" "{" Label ":" Process { "," Label ":" Process } "}"
//
// Type is a Go type, and Fields a Go parameter list. Expr has Go's literals,
// variables, parentheses, the operators ! || && + - * / < <= > >= == !=, and
// rand(), sqrt(e) and either(e, e).
//
// A final "; end", or just its "end", may be left out, and a list may end in a
// comma. Any word may be a role or a label. Comments are Go's. The symbols →,
// μ, ⊕ and & may stand for "->", "rec", "!" and "?".
package syntax
