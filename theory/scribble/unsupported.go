package scribble

import "github.com/mpstgen/mpstgen/theory/internal/fault"

// A feature is a part of Scribble, or of its dialect nuscr, that .mpst cannot express.
// The reader refuses it with the message, and the hint says what to write instead.
type feature struct{ message, hint string }

var (
	connections   = feature{"explicit connections are not supported", "all roles are connected from the start: remove explicit, connect and disconnect"}
	parallel      = feature{"par (parallel composition) is not supported", "put the blocks in sequence: messages between different roles still overlap"}
	interrupts    = feature{"interrupts are not supported", "offer the interrupt as a branch of a choice, or cancel the session's context"}
	delegation    = feature{"delegation is not supported: this payload is a session endpoint", "a payload is data; start another session for that part"}
	dynamicRoles  = feature{"roles that join a running session are not supported", "declare every role in the one list of roles"}
	compoundTypes = feature{"generic and array payload types are not supported", "give the type a name, and declare that name in Go"}
	ordering      = feature{"unordered blocks are not supported", "put the messages in one order, or offer the orders as a choice"}
	exceptions    = feature{"exceptions (try, catch and throw) are not supported", "offer the failure as a branch of a choice; a .mpst file also has if lost"}
	spawning      = feature{"spawning a session is not supported", "start another session from Go, or run the protocol with do"}
	nesting       = feature{"nested protocols are not supported", "declare a global protocol, and run it with do"}
	localTypes    = feature{"local protocols are not supported", "give the global protocol, or write a context in a .mpst file"}
	indexedRoles  = feature{"indexed roles are not supported", "a .mpst file can declare a role family, as in worker[]"}
)

// The words that introduce a feature: a modifier at the start of a declaration, or
// a keyword at the start of a statement.
var (
	refusedModifiers = map[string]feature{"explicit": connections, "local": localTypes, "nested": nesting}
	refusedKeywords  = map[string]feature{
		"connect": connections, "disconnect": connections, "wrap": connections,
		"par": parallel, "interruptible": interrupts, "nested": nesting, "foreach": indexedRoles,
		"parallel": parallel, "unordered": ordering, "try": exceptions, "throw": exceptions, "spawn": spawning, "new": dynamicRoles,
	}
)

// refuse records an error for the feature at the current token, and returns false.
func (p *parser) refuse(f feature) bool {
	p.Errorf(fault.Unsupported, p.Tok.Pos, "%s", f.message).Hint = f.hint
	return false
}
