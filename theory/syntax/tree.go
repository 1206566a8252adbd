package syntax

import (
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// A File is the syntax tree of a source file.
type File struct {
	Imports []Import
	Decls   []*Decl
	// Comments holds every comment in source order. Format places them by
	// position, and prints no Doc field.
	Comments []Comment
	// Warnings points at text that was accepted but may not say what was meant,
	// and at what a reader of another language has left out.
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

// An Import makes the types of a Go package available to payloads, or the
// subprotocols of a .mpst file to calls. Name may be empty.
type Import struct {
	Name, Path string
	Pos        theory.Pos
}

// IsMpst reports whether imp names a .mpst file, and not a Go package.
func (imp Import) IsMpst() bool { return strings.HasSuffix(imp.Path, ".mpst") }

// An Ident is a word and the position of its first character.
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

	SubprotocolDecl DeclKind = "subprotocol"
)

// isGlobal reports whether a declaration of kind k holds a global type.
func (k DeclKind) isGlobal() bool { return k == ProtocolDecl || k == SubprotocolDecl }

// A Decl declares a protocol, a subprotocol, a context or a session.
type Decl struct {
	Kind DeclKind
	Name Ident
	Doc  string
	// Bare marks a global type that is the whole file, and is named after it.
	Bare bool
	// Roles is the list of roles of a protocol or subprotocol, or nil if it has none.
	Roles []theory.Role
	// Claim is the P of "context C : P", if any.
	Claim Ident
	// Bodies has one entry for a protocol or subprotocol, and otherwise one for
	// each role.
	Bodies []*Body
	// Pos is that of the keyword, and Close that of the closing brace, if any.
	Pos, Close theory.Pos
	// Layout is that of Roles.
	Layout *Layout
	// Invalid marks a declaration with a syntax error, which only a partial tree
	// has. It holds as much as could be read, which may be no body at all.
	Invalid bool
}

// A Layout records where the items of a list in parentheses were written, so that
// [Format] can keep them beside their comments. A list on one line has none.
type Layout struct {
	Items []theory.Pos // where each item starts
	Close theory.Pos   // the closing parenthesis
}

// A Body is a global type, or the local type or process of Role.
type Body struct {
	Role  theory.Role
	Term  *Term
	Where []*Where
}

// A Where names a part of a type. Its term may use the other where names of the
// body, and the name of any rec that no other rec of the body shares.
type Where struct {
	Name Ident
	Doc  string
	Term *Term
	// Pos is that of the keyword.
	Pos theory.Pos
}

// An Op is the form of a Term.
type Op int

// The forms of a term, with the fields that each uses.
const (
	OpEnd      Op = iota
	OpJump        // Name
	OpRec         // Name, Doc, Body
	OpExchange    // From, To, Doc, Arms, Braces, Close
	OpIf          // Cond, Body, Close, Else
	OpChoice      // Options, Close
	OpEach        // Name is the family; Doc, Body, Close, Next
	OpDo          // Name, Roles, Layout, and either Next or else Exits and Close
	OpReturn      // Name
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
	// Braces says that a single arm is written as a choice. Close is the position
	// of the term's closing brace, or of a conditional's else.
	Braces bool
	Close  theory.Pos

	Cond *Expr
	Else *Term

	// Options holds the terms between the braces of "choice { … }".
	Options []*Term
	// Next follows an each block or a call. It is an end if none is written.
	Next *Term
	// Roles holds the arguments of a call, and Layout their layout.
	Roles  []theory.Role
	Layout *Layout
	Exits  []*Exit
}

// An Exit is a branch of a call: Term follows "return Name" in the subprotocol.
type Exit struct {
	Name Ident
	Term *Term
}

// An Arm is a message and what follows it. Its types are spelt as written. The
// arm "if lost" has the Kind [theory.KindLost] and no label.
//
// In a process, a value that is sent has Value and no field. One that is
// received has one field, which names the variable; its Type may be empty.
type Arm struct {
	theory.Message
	Value *Expr
	Next  *Term
	// Layout is that of the fields.
	Layout *Layout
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
