package main

import (
	"errors"

	"github.com/mpstgen/mpstgen/internal/command/spec"
)

var diffCommand = &command{"diff", "OLD NEW", "say whose code must change when a protocol does", 2, 2,
	func(in *invocation) func([]string) error {
		in.jsonFlag()
		in.searchFlags()
		return func(paths []string) error {
			before, errBefore := in.load(paths[0])
			after, errAfter := in.load(paths[1])
			if err := errors.Join(errBefore, errAfter); err != nil {
				return err
			}
			changes, err := spec.Diff(before, after, in.name)
			for _, c := range changes {
				in.printResult(c, nil)
			}
			return err
		}
	},
}
