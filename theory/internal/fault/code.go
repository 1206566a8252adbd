package fault

import "github.com/mpstgen/mpstgen/theory"

// The codes of the readers' diagnostics. Programs depend on them, so they never
// change.
const (
	Encoding    theory.Code = "encoding"    // the file is not UTF-8 or UTF-16 text
	Syntax      theory.Code = "syntax"      // the text does not follow the grammar
	Payload     theory.Code = "payload"     // a payload is not valid Go, or cannot be sent
	Limit       theory.Code = "limit"       // the input is too large or nests too deeply
	Import      theory.Code = "import"      // an imported .mpst file cannot be used
	Undefined   theory.Code = "undefined"   // a name is used but not declared
	Duplicate   theory.Code = "duplicate"   // a name or a label is declared twice
	Unused      theory.Code = "unused"      // a role or a part is declared but not used
	Unreachable theory.Code = "unreachable" // no run comes to this text
	Recursion   theory.Code = "recursion"   // recursion is unguarded, or not in tail position
	SelfMessage theory.Code = "self-message"
	Choice      theory.Code = "invalid-choice" // the branches do not make one choice
	Each        theory.Code = "invalid-each"   // an each block breaks one of its rules
	Call        theory.Code = "invalid-call"   // a do does not fit what it calls
	Unsupported theory.Code = "unsupported"    // a feature that this kind of declaration lacks
	Unchecked   theory.Code = "unchecked"      // a condition is read but not checked
	FieldOrder  theory.Code = "field-order"    // a field's type seems to come before its name
)
