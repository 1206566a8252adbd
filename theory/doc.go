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
// Beyond the paper, a state may have several peers, a role may be optional or
// fallible, and the members of a family may each run a block at their own pace. So
// each branch has its own sender, receiver and [Kind], which [Node.Step] returns.
//
// # Verdicts and errors
//
// A negative verdict is a [Diagnostic]: a place in the source, a run that leads
// to the fault, and what would mend it. A search that outgrows its [Limit] returns
// a [*LimitError], which says nothing about the input. A [Checker] runs the same
// searches, and can be cancelled.
//
// # Well-formed input
//
// The functions assume what package syntax ensures. A type has at least one node,
// each branch leads to one of them, and the branches of a node differ in their
// [Action]. The branches of a global node have one sender. Each [Kind] says where it
// may occur. An each block holds only exchanges between its hub and its family, and
// is entered and left only at its two ends. No role sends to itself, and no two roles
// share a name. The functions keep no state and change no input, so they may be
// called concurrently.
//
// # Source
//
// "The paper" is "Top-down = Bottom-up" by Pischke and Yoshida. The file
// docs/theory.md lists where this package departs from it.
package theory
