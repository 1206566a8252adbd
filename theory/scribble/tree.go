package scribble

import (
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A module is a file as it is written.
type module struct {
	name      string
	aliases   map[string]*alias
	protocols []*protocol
	size      int // the number of statements, roles and arguments
	// crashPragma says that the file has the pragma ErrorHandlingCrashBranch.
	crashPragma bool
}

// An alias is a type, data or sig declaration.
type alias struct {
	pos    theory.Pos
	sig    bool // it declares a message, and not a payload type
	goType string
}

// A protocol is a global protocol as it is written.
type protocol struct {
	name   syntax.Ident
	pos    theory.Pos
	doc    string
	aux    bool // it is only called, and starts no session
	params []param
	roles  []syntax.Ident
	// reliable holds the roles that are declared never to crash.
	reliable map[string]bool
	body     []*statement
	all      []*statement // in source order, with the nested ones

	// badHeader says that the part before the body has an error, so that calls of the
	// protocol cannot be checked. faulty says that any part has one.
	badHeader, faulty bool
	// The indices of the names in roles and params.
	roleIndex, paramIndex map[string]int
}

// A param is a parameter in < >. It stands for a message if it is a sig, and
// otherwise for a type.
type param struct {
	name syntax.Ident
	sig  bool
}

type statementKind int

// The kinds of statement, with the fields that each uses.
const (
	transfer  statementKind = iota // message; roles are the sender and one receiver
	choice                         // blocks, close; roles is the one that chooses
	recursion                      // name, blocks
	jump                           // name, loop
	call                           // name, roles, args, callee
)

// A statement is one statement of a global protocol. Its kind says which of the fields
// are used.
type statement struct {
	kind    statementKind
	pos     theory.Pos
	doc     string
	name    syntax.Ident
	roles   []syntax.Ident
	message *message
	args    []*message
	blocks  []block
	close   theory.Pos

	// checkNames sets the fields below.
	next   *statement // runs after this one; nil at the end of the protocol
	loop   *statement // the rec that a continue names
	callee *protocol
}

// A block is a list of statements in braces, whose opening brace is at pos.
type block struct {
	pos  theory.Pos
	body []*statement
}

// A message is a label and its fields, or else a bare name: a sig, or a type
// that is passed to a protocol.
type message struct {
	label  syntax.Ident
	bare   bool
	fields []field
}

// A field is one item of a message's payload.
type field struct {
	name string
	typ  syntax.Ident
}

// first returns the statement at which body starts, given what follows it.
func first(body []*statement, next *statement) *statement {
	if len(body) == 0 {
		return next
	}
	return body[0]
}
