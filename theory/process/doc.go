// Package process runs and types the processes of a session declaration. The
// calculus and its typing rules are those of "Top-down = Bottom-up" (Pischke
// and Yoshida), with Go's expressions and basic types.
//
// [New] compiles a declaration. [Session.Run] interprets it, [Session.Infer]
// finds its least local types, and [Session.Check] compares it with given ones.
//
// The type of a value is called its sort. Each variable and each literal has
// one sort, which its uses decide. Every operation is defined on all values of
// its sorts, so that a well-typed session meets no error: integers wrap round,
// an integer divided by zero is zero, and floats follow IEEE 754.
//
// Inference has three parts. Sorts are solved by unification (unify.go). The local
// type of a process is a subset construction over the branches of its conditionals
// (subset.go), from which include.go picks the states that can be typed together.
// A search of the session's states finds which sends and receives can meet, and so
// must have the same sort (search.go).
//
// The calculus has none of choice, each, do, "if lost" and optional roles.
package process
