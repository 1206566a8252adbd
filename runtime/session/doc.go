// Package session runs the code that mpstgen generates.
//
// A session is one run of a protocol. Sends are synchronous: a send returns
// when the peer has taken the message. The first error, panic or cancellation
// ends the session for all roles, with an [*Error] that names the role.
//
// The roles run in one process, or in several that a [Transport] connects.
// Packages tcp and nats have one each.
//
// Programs use the options, such as [WithObserver], and the errors. A name
// whose comment says "for generated code" is exported only because generated
// files need it: call the generated API instead.
//
// The package imports only the standard library.
package session

// Version is the newest version of generated code that this package can run.
// It runs all older ones too. If a generated file fails to compile with an
// overflow beside this constant, update the mpstgen module in go.mod.
const Version = 1
