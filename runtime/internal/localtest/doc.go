// Package localtest tests sessions in one process, through generated code.
package localtest

//go:generate go tool mpstgen protocols.mpst
//go:generate go tool mpstgen --names short forms.mpst
