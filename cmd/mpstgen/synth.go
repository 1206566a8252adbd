package main

import (
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var synthCommand = &command{"synth", "FILE", "print the protocol that a context or a session follows", 1, 1,
	func(in *invocation) func([]string) error {
		in.searchFlags()
		return func(operands []string) error {
			return in.printDerived(operands[0], func(d *spec.Decl) (*syntax.Decl, error) {
				p, err := d.Synthesize()
				if err != nil {
					return nil, err
				}
				return syntax.FromProtocol(p), nil
			}, syntax.ContextDecl, syntax.SessionDecl)
		}
	},
}
