// Package session runs the code that mpstgen generates.
//
// A session is one run of a protocol, in which a function plays each role. Sends
// are synchronous: a send returns when the peer has taken the message. The first
// error, panic or cancellation ends the session for all roles, with an [*Error]
// that names the role.
//
// The exception is a fallible role, one for which the protocol has an "if lost"
// branch. When it fails, or a peer gives up on it, it is lost: messages to it are
// dropped, its peers take those branches, and the session goes on. See [Lost].
//
// The roles run in one process, or in several that a [Transport] connects, such
// as those of packages tcp and nats.
//
// Programs use the options, such as [WithObserver], and the errors. A name
// whose comment says "for generated code" is exported only because generated
// files need it: call the generated API instead.
//
// The package depends on nothing outside this module and the standard library.
package session

// A guide to the files, from the bottom up:
//
//	protocol, message       the tables that generated code declares
//	endpoint, token         one role's place in its state machine, and the right to move on
//	move, exchange          sending and receiving: the fast case, and the general one
//	family, each, loss      the moves with a family, and what follows a loss
//	link                    what a move needs of the way to a peer
//	rendezvous, queue       the links within one process, which connect makes
//	park, until, scheduler  how a move waits
//	session, cancel, run    failure, cancellation, and a whole session in one process
//	context, info           what a role finds in its context
//	event, log, diagram     observers
//	interceptor, trace      the user's code around a role, and around a session
//	rehearse, standin, coverage   tests against stand-ins
//
// The other files run one role of a session over a transport.

// Version is the newest version of generated code that this package can run.
// It runs all older ones too. If a generated file fails to compile with an
// overflow beside this constant, update the mpstgen module in go.mod.
const Version = 2
