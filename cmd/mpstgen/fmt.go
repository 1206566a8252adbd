package main

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/internal/command/output"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var fmtCommand = &command{"fmt", "FILE...", "print files in the one .mpst layout", 1, -1,
	func(in *invocation) func([]string) error {
		write := in.flags.BoolP("write", "w", false, "rewrite each .mpst file instead of printing it")
		list := in.flags.BoolP("list", "l", false, "print only the names of the files whose layout differs")
		return func(paths []string) error {
			in.forEachFile(paths, func(path string, _ bool) error { return in.format(path, *write, *list) })
			return nil
		}
	},
}

// format prints one file in the standard layout. With write it rewrites the file
// instead, and with list it prints only the name of a file that would change.
func (in *invocation) format(path string, write, list bool) error {
	if write && path == spec.Stdin {
		return errors.New("-w rewrites only .mpst files, and not standard input")
	}
	source, err := spec.Read(path)
	if err != nil {
		return err
	}
	in.sources.Add(source.Name, source.Bytes)
	if write && source.Language() != text.Mpst {
		return fmt.Errorf("-w rewrites only .mpst files; convert with: mpstgen fmt %s > NAME.mpst", path)
	}
	tree, err := source.Parse()
	if err != nil {
		return err
	}
	in.warn(tree.Warnings)
	formatted := syntax.Format(tree)
	differs := !bytes.Equal(formatted, source.Bytes)
	if list && differs {
		fmt.Fprintln(in.stdout, source.Name)
	}
	if write && differs {
		return output.Replace(path, formatted)
	}
	if !write && !list {
		in.stdout.Write(formatted)
	}
	return nil
}
