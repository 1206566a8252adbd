// Package theory checks multiparty protocols and converts between their two
// forms. A [Protocol] says who sends what to whom, from above. A [Context] gives
// each role its own view, a local type. Both are graphs of one [Type], and package
// syntax reads them from text. Messages are synchronous: a send waits until it is
// received.
//
// From the top down, [Balanced] checks that a protocol starves no role, and
// [Project] derives its context. If both succeed, the context is live.
//
// From the bottom up, [Verify] decides whether a context is safe, deadlock-free
// and live, and [Synthesize] derives the protocol of a live one.
//
// [Equal], [Subtype], [Conforms] and [Included] compare types and contexts.
// [Minimize] merges equivalent states, and [CheckFamilies] checks the rules for
// roles that stand for many.
//
// # Verdicts and errors
//
// A negative verdict is a [Diagnostic]: a place in the source, a run that leads
// to the fault, and what would mend it. A search that outgrows its [Limit] returns
// a [*LimitError], which says nothing about the input.
//
// # Well-formed input
//
// The functions assume what package syntax ensures. A type has at least one node,
// each branch leads to one of them, and the labels of a node differ. No role sends
// to itself, and no two roles share a name. The functions keep no state and change
// no input, so they may be called concurrently.
//
// # Source
//
// "The paper" is "Top-down = Bottom-up" by Pischke and Yoshida. The file
// docs/theory.md lists where this package departs from it.
package theory
