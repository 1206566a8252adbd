package main

import (
	"fmt"
	"path/filepath"

	"github.com/mpstgen/mpstgen/internal/command/spec"
)

// forEachFile calls do for each file that the operands name, and reports its
// errors without stopping. An operand DIR/... stands for the .mpst files in and
// below DIR, and for those do is told that they were found by a pattern.
func (in *invocation) forEachFile(operands []string, do func(path string, byPattern bool) error) {
	for _, operand := range operands {
		dir, name := filepath.Split(operand)
		if name != "..." {
			in.fail(do(operand, false))
			continue
		}
		dir = filepath.Clean(dir)
		paths, err := spec.FindFiles(dir)
		if err == nil && len(paths) == 0 {
			err = fmt.Errorf("%s matches no .mpst file", operand)
		}
		in.fail(err)
		for _, path := range paths {
			in.fail(do(path, true))
		}
	}
}
