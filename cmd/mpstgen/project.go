package main

import (
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var projectCommand = &command{"project", "FILE", "print each role's view of a protocol, as a context", 1, 1,
	func(in *invocation) func([]string) error {
		role := in.flags.String("role", "", "print only this `ROLE`")
		in.searchFlags()
		return func(operands []string) error {
			return in.printDerived(operands[0], func(d *spec.Decl) (*syntax.Decl, error) {
				return contextDecl(d.Project(*role))
			}, syntax.ProtocolDecl)
		}
	},
}

// contextDecl converts the result of a function that derives a context into a declaration.
func contextDecl(c *theory.Context, err error) (*syntax.Decl, error) {
	if err != nil {
		return nil, err
	}
	return syntax.FromContext(c), nil
}
