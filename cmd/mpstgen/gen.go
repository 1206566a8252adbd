package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/command/output"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
)

var genCommand = &command{"gen", "FILE", "check a protocol and write its Go API to NAME.mpst.go", 1, 1,
	func(in *invocation) func([]string) error {
		g := &genFlags{invocation: in}
		in.flags.StringVarP(&g.request.Output, "output", "o", "", "write to `FILE`, or to standard output for -")
		in.flags.StringVar(&g.request.Package, "package", "", "the Go package's `NAME` (default: that of the output's folder)")
		in.flags.StringVar(&g.request.Prefix, "prefix", "", "put `WORD` before the role or protocol in each generated name")
		in.namesFlag(&g.ShortNames)
		in.flags.StringSliceVar(&g.request.Tags, "tags", nil, "look payload types up with these build `TAGS` (default: those of GOFLAGS)")
		in.flags.StringVar(&g.request.BuildConstraint, "build", "", "give the output the line //go:build `EXPR`")
		in.flags.StringArrayVar(&g.accepted, "accept", nil, "also meet processes built from the version in `OLD`, where that is safe; may be repeated")
		in.flags.BoolVar(&g.AllowUnbalanced, "allow-unbalanced", false, "accept a protocol in which a role can wait for ever")
		in.flags.BoolVar(&g.Declared, "declared", false, "use a context's local types as written")
		in.flags.BoolVar(&g.check, "check", false, "write nothing, and exit 1 if the output is out of date")
		in.searchFlags()
		return func(operands []string) error { return g.run(operands[0]) }
	},
}

// genFlags holds the flags of one run of the gen command.
type genFlags struct {
	*invocation
	spec.GenOptions
	request  gen.Request
	accepted []string
	check    bool
}

func (g *genFlags) run(path string) error {
	f, err := g.load(path)
	if err != nil {
		return err
	}
	r := g.request
	r.Warn = func(w *theory.Diagnostic) { g.warn(theory.Diagnostics{w}) }
	g.Name, r.Source, r.Imports = g.name, f.Name, f.Imports
	if r.Protocols, err = f.Protocols(g.GenOptions); err != nil {
		return err
	}
	for _, old := range g.accepted {
		if err := g.accept(r.Protocols, old); err != nil {
			return err
		}
	}
	toStdout := cmp.Or(r.Output, path) == spec.Stdin
	if toStdout && g.check {
		return errors.New("--check needs a file to compare: name it with -o")
	}
	if toStdout {
		r.Output = output.Beside(path)
	} else if r.Output == "" {
		if r.Output, err = output.DefaultPath(path); err != nil {
			return err
		}
	}
	code, err := gen.Generate(r)
	if err != nil {
		return err
	}
	if toStdout {
		g.stdout.Write(code)
		return nil
	}
	switch current, err := output.Current(r.Output, code); {
	case current || err != nil:
		return err
	case g.check:
		return &spec.Negative{Diagnostics: theory.Diagnostics{{
			Code:    "stale",
			Pos:     theory.Pos{File: r.Output},
			Message: fmt.Sprintf("stale: it is missing, or is not what %s generates", f.Name),
			Hint:    "run go generate, or this command without --check",
		}}}
	}
	return output.Replace(r.Output, code)
}

// accept adds to the protocols their versions in the file at path.
func (g *genFlags) accept(protocols []gen.Protocol, path string) error {
	old, err := g.load(path)
	if err != nil {
		return err
	}
	warnings, err := spec.Accept(protocols, old, g.GenOptions)
	g.warn(warnings)
	return err
}
