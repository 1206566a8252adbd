package main

import (
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/theory/process"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var runCommand = &command{"run", "FILE", "interpret a session and print its messages", 1, 1,
	func(in *invocation) func([]string) error {
		seed := in.flags.Uint64("seed", 1, "the seed `N` of rand, either and the order of independent messages")
		steps := in.flags.Int("steps", 10000, "give up after `N` messages; 0 sets no limit")
		in.nameFlag()
		return func(operands []string) error {
			if *steps < 0 {
				return errors.New("--steps must not be negative")
			}
			f, err := in.load(operands[0])
			if err != nil {
				return err
			}
			d, err := f.SelectOne(in.name, syntax.SessionDecl)
			if err != nil {
				return err
			}
			return d.Run(*seed, *steps, func(e process.Event) { fmt.Fprintln(in.stdout, e) })
		}
	},
}
