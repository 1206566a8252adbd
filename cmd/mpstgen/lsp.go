package main

import (
	"errors"
	"io"
	"os"

	"github.com/mpstgen/mpstgen/internal/command/lsp"
)

var lspCommand = &command{"lsp", "", "serve an editor, by the Language Server Protocol on standard input and output", 0, 0,
	func(in *invocation) func([]string) error {
		var allowUnbalanced bool
		in.allowUnbalancedFlag(&allowUnbalanced)
		in.namesFlag(&in.options.ShortNames)
		in.algorithmFlags()
		// Many clients pass this flag to every server.
		in.flags.Bool("stdio", true, "")
		in.flags.MarkHidden("stdio")
		return func([]string) error {
			stdio := struct {
				io.ReadCloser
				io.Writer
			}{os.Stdin, os.Stdout}
			err := lsp.Serve(stdio, lsp.Options{Options: in.options, AllowUnbalanced: allowUnbalanced})
			if errors.Is(err, lsp.ErrNoShutdown) {
				in.print(err, exitNegative)
				return nil
			}
			return err
		}
	},
}
