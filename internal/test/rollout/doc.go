// Package rollout tests that processes built from different versions of a protocol
// meet when that is safe, and only then. Its packages v1 and v2 are two versions of
// one program.
package rollout
