package main

import (
	"github.com/mpstgen/mpstgen/internal/command/goinfer"
	"github.com/mpstgen/mpstgen/internal/command/goload"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var inferCommand = &command{"infer", "FILE|PACKAGE", "print the local types that a session or Go code implements", 1, 1,
	func(in *invocation) func([]string) error {
		in.searchFlags()
		return func(operands []string) error {
			if goload.IsPattern(operands[0]) {
				return in.inferGo(operands[0])
			}
			return in.printDerived(operands[0], func(d *spec.Decl) (*syntax.Decl, error) {
				return contextDecl(d.Locals())
			}, syntax.SessionDecl)
		}
	},
}

func (in *invocation) inferGo(pattern string) error {
	file, notes, err := goinfer.Infer(in.goLoader(), goinfer.Request{Pattern: pattern, Name: in.name, Limit: in.options.Limit})
	if err != nil {
		return err
	}
	in.print(notes, exitOK)
	in.stdout.Write(syntax.Format(file))
	return nil
}
