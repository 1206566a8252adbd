package scribble

import "github.com/mpstgen/mpstgen/theory/internal/fault"

// A feature is a part of Scribble or of nuscr that the theory lacks.
type feature struct{ message, hint string }

var (
	connections  = feature{"explicit connections are not supported", "all roles are connected from the start: remove explicit, connect and disconnect"}
	parallel     = feature{"par (parallel composition) is not supported", "put the blocks in sequence: messages between different roles still overlap"}
	interrupts   = feature{"interrupts are not supported", "offer the interrupt as a branch of a choice, or cancel the session's context"}
	delegation   = feature{"delegation is not supported: this payload is a session endpoint", "a payload is data; start another session for that part"}
	refinements  = feature{"refinements and assertions are not supported", "remove the condition, and check it in Go"}
	nesting      = feature{"nested protocols are not supported", "declare a global protocol, and run it with do"}
	localTypes   = feature{"local protocols are not supported", "give the global protocol, or write a context in a .mpst file"}
	indexedRoles = feature{"indexed roles are not supported", "a .mpst file can declare a role family, as in worker[]"}
)

// refusedModifiers may open a declaration, and refusedKeywords a statement.
var (
	refusedModifiers = map[string]feature{"explicit": connections, "local": localTypes, "nested": nesting}
	refusedKeywords  = map[string]feature{
		"connect": connections, "disconnect": connections, "wrap": connections,
		"par": parallel, "interruptible": interrupts, "nested": nesting, "foreach": indexedRoles,
	}
)

// refuse reports a feature at the current token, and returns false.
func (p *parser) refuse(f feature) bool {
	p.Errorf(fault.Unsupported, p.Tok.Pos, "%s", f.message).Hint = f.hint
	return false
}
