package main

import (
	"github.com/mpstgen/mpstgen/internal/spec"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var inferCommand = &command{"infer", "FILE|PACKAGE", "print the local types that a session or Go code implements", 1, 1,
	func(in *invocation) func([]string) error {
		in.searchFlags()
		return func(operands []string) error {
			return in.printDerived(operands[0], func(d *spec.Decl) (*syntax.Decl, error) {
				return contextDecl(d.Locals())
			}, syntax.SessionDecl)
		}
	},
}
