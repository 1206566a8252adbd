package main

import (
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var synthCommand = &command{"synth", "FILE", "print the protocol that a context or a session follows", 1, 1,
	func(in *invocation) func([]string) error {
		var o spec.SynthOptions
		in.flags.StringVar(&o.Start, "start", "", "let this `ROLE` go first where several can")
		in.flags.BoolVar(&o.Force, "force", false, "print what can happen in a context that is not live, and exit 1 all the same")
		in.allowUnbalancedFlag(&o.AllowUnbalanced)
		in.searchFlags()
		return func(operands []string) error {
			return in.printDerived(operands[0], func(d *spec.Decl) (*syntax.Decl, error) {
				p, err := d.Synthesize(o)
				if p == nil {
					return nil, err
				}
				return syntax.FromProtocol(p), err
			}, syntax.ContextDecl, syntax.SessionDecl)
		}
	},
}
