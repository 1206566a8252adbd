// Package opaque is a protocol whose payload cannot cross a network.
package opaque

//go:generate go tool mpstgen opaque.mpst
