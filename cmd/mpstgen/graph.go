package main

import (
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/internal/command/diagram"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var diagramFormats = map[string]diagram.Format{"mermaid": diagram.Mermaid, "dot": diagram.DOT}

var graphCommand = &command{"graph", "FILE", "draw a protocol or one role's state machine", 1, 1,
	func(in *invocation) func([]string) error {
		formatName := in.flags.String("format", "mermaid", "the diagram's `LANGUAGE`: mermaid or dot")
		role := in.flags.String("role", "", "draw the state machine of this `ROLE`")
		sequence := in.flags.Bool("sequence", false, "draw a sequence diagram")
		in.searchFlags()
		return func(operands []string) error {
			format, ok := diagramFormats[*formatName]
			if !ok {
				return fmt.Errorf("unknown --format %q; want mermaid or dot", *formatName)
			}
			if *role != "" && *sequence {
				return errors.New("a sequence diagram shows all roles: give --role or --sequence, not both")
			}
			return in.graph(operands[0], format, *role, *sequence)
		}
	},
}

// graph draws the state machine of role, or of the whole protocol if role is "".
func (in *invocation) graph(path string, format diagram.Format, role string, sequence bool) error {
	f, err := in.load(path)
	if err != nil {
		return err
	}
	d, err := f.SelectOne(in.name, syntax.ProtocolDecl)
	if err != nil {
		return err
	}
	if role != "" {
		r, local, roles, err := d.Local(role)
		if err == nil {
			in.stdout.Write(diagram.Local(r, local, roles, format))
		}
		return err
	}
	p, err := d.Global()
	if err != nil {
		return err
	}
	draw := diagram.Global
	if sequence {
		draw = diagram.Sequence
	}
	in.stdout.Write(draw(p, format))
	return nil
}
