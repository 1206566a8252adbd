package syntax

import "github.com/mpstgen/mpstgen/theory"

// A File is the syntax tree of a source file.
type File struct {
	Imports []Import
	Decls   []*Decl
	// Comments holds every comment in source order. Format places them by
	// position, and prints no Doc field.
	Comments []Comment
	// Warnings says what a reader of another language has left out.
	Warnings theory.Diagnostics
}

// A Comment is a // or /* comment, with its markers.
type Comment struct {
	Text string
	Pos  theory.Pos
	// Trailing says that code precedes it on its line, and Detached that a
	// blank line follows it.
	Trailing, Detached bool
}

// An Import makes a Go package's types available to payloads. Name may be empty.
type Import struct {
	Name, Path string
	Pos        theory.Pos
}

// An Ident is a word and its place.
type Ident struct {
	Text string
	Pos  theory.Pos
}

// A DeclKind is the keyword of a declaration.
type DeclKind string

// The kinds of declaration.
const (
	ProtocolDecl DeclKind = "protocol"
	ContextDecl  DeclKind = "context"
	SessionDecl  DeclKind = "session"
)

// A Decl declares a protocol, a context or a session.
type Decl struct {
	Kind DeclKind
	Name Ident
	Doc  string
	// Bare marks a global type that is the whole file, and is named after it.
	Bare bool
	// Roles is a protocol's list of roles, or nil if it has none.
	Roles []theory.Role
	// Claim is the P of "context C : P", if any.
	Claim Ident
	// Bodies has one entry for a protocol, and otherwise one for each role.
	Bodies []*Body
	// Pos is that of the keyword, and Close that of the closing brace, if any.
	Pos, Close theory.Pos
}

// A Body is a global type, or the local type or process of Role.
type Body struct {
	Role  theory.Role
	Term  *Term
	Where []*Where
}

// A Where names a part of a type. It sees the other where names of its body,
// and no rec name outside itself.
type Where struct {
	Name Ident
	Doc  string
	Term *Term
}

// An Op is the form of a Term.
type Op int

// The forms of a term, with the fields that each uses.
const (
	OpEnd      Op = iota
	OpJump        // Name
	OpRec         // Name, Doc, Body
	OpExchange    // From, To, Arms, Braces, Close
	OpIf          // Cond, Body, Close, Else
)

// A Term is a global type, a local type or a process.
type Term struct {
	Op   Op
	Pos  theory.Pos
	Name Ident
	Doc  string
	Body *Term

	// In a local type or a process, a send has only To and a receive only From.
	From, To Ident
	Arms     []*Arm
	// Braces says that a single arm is written as a choice. Close is the place
	// of a choice's closing brace, or of a conditional's else.
	Braces bool
	Close  theory.Pos

	Cond *Expr
	Else *Term
}

// An Arm is a message and what follows it. Its types are spelt as written.
//
// In a process, a value that is sent has Value and no field. One that is
// received has one field, which names the variable; its Type may be empty.
type Arm struct {
	theory.Message
	Value *Expr
	Next  *Term
}

// An ExprKind is the form of an Expr.
type ExprKind int

// The forms of an expression, with what Text holds for each.
const (
	ExprInt    ExprKind = iota // a Go integer or rune literal
	ExprFloat                  // a Go floating-point literal
	ExprString                 // a Go string literal, with its quotes
	ExprBool                   // true or false
	ExprVar                    // the variable
	ExprParen                  // nothing; one argument
	ExprUnary                  // the operator; one argument
	ExprBinary                 // the operator; two arguments
	ExprCall                   // rand, sqrt or either, with its arguments
)

// An Expr is an expression of a process. The Pos of an operation is that of
// its operator.
type Expr struct {
	Kind ExprKind
	Text string
	Args []*Expr
	Pos  theory.Pos
}
