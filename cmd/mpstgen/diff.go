package main

import (
	"errors"

	"github.com/mpstgen/mpstgen/internal/command/git"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
)

var diffCommand = &command{"diff", "OLD NEW", "say whose code must change when a protocol does, and whom to deploy first", 1, 2,
	func(in *invocation) func([]string) error {
		in.jsonFlag()
		rev := in.flags.String("against", "", "take one file, and compare it with itself in git's revision `REV`")
		in.namesFlag(&in.options.ShortNames)
		in.flags.StringVar(&in.options.Prefix, "prefix", "", "compare the names that gen --prefix `WORD` generates")
		in.flags.BoolVar(&in.options.Declared, "declared", false, "compare the code that gen --declared generates from a context")
		in.searchFlags()
		return func(paths []string) error {
			var before *spec.File
			var err error
			switch fromGit := in.flags.Changed("against"); {
			case fromGit && len(paths) == 1 && paths[0] != spec.Stdin:
				before, err = in.loadRevision(*rev, paths[0])
			case !fromGit && len(paths) == 2:
				before, err = in.load(paths[0])
			default:
				return errors.New("wrong number of arguments; usage: mpstgen diff [flags] OLD NEW, or mpstgen diff --against REV FILE")
			}
			after, errAfter := in.load(paths[len(paths)-1])
			if err := errors.Join(err, errAfter); err != nil {
				return err
			}
			changes, err := spec.Diff(before, after, in.name)
			for _, c := range changes {
				for _, r := range c.Generated {
					in.sources.SetEnds(theory.Diagnostics(r.Faults))
				}
				in.printResult(c, nil)
			}
			return err
		}
	},
}

// loadRevision is load for the file at path, and the files that it imports, as they
// are in a revision of git.
func (in *invocation) loadRevision(rev, path string) (*spec.File, error) {
	revision, name, err := git.Open(rev, path)
	if err != nil {
		return nil, err
	}
	contents, err := revision.Read(name)
	if err != nil {
		return nil, err
	}
	return in.loadSource(spec.Source{Name: name, Bytes: contents}, revision.Read)
}
