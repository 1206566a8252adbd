// Package syntax reads and writes the .mpst language.
//
// [Parse] turns text into a tree, and [Format] turns a tree into text. [Resolve]
// turns a tree into the graphs of package theory, and [FromProtocol] and
// [FromContext] turn graphs into trees.
//
// The grammar is:
//
//	File     = { Import } ( { Decl } | Global { Where } )
//	Import   = "import" ( Spec | "(" { Spec } ")" )
//	Spec     = [ Name ] String
//	Decl     = "protocol" Name [ "(" Member { "," Member } ")" ] "=" Global { Where }
//	         | "context" Name [ ":" Name ] "{" { Member "=" Local { Where } } "}"
//	         | "session" Name [ ":" Name ] "{" { Role "=" Process } "}"
//	Member   = Role [ "[]" ]
//	Where    = "where" Name "=" ( Global | Local )
//	Global   = "end" | Name | "rec" Name "." Global
//	         | Role "->" Role "[" Type "]" ";" Global
//	         | Role "->" Role ":" Msg ";" Global
//	         | Role "->" Role "{" Msg ":" Global { "," Msg ":" Global } "}"
//	Local    = "end" | Name | "rec" Name "." Local
//	         | Role Dir "[" Type "]" ";" Local | Role Dir Msg ";" Local
//	         | Role Dir "{" Msg ":" Local { "," Msg ":" Local } "}"
//	Dir      = "!" | "?"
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
