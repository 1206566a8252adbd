package main

import (
	"bufio"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/mpstgen/mpstgen/internal/command/report"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// An invocation holds what the commands share: streams, flags and the status.
type invocation struct {
	stdout *bufio.Writer
	stderr *report.Printer
	status int

	flags   *pflag.FlagSet
	options spec.Options
	name    string
	json    bool
}

// fail prints err, if any, and raises the exit status to match.
func (in *invocation) fail(err error) {
	switch err := err.(type) {
	case nil:
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			in.fail(err)
		}
	case *spec.Negative:
		in.print(err.Diagnostics, exitNegative)
	default:
		in.print(err, exitFailure)
	}
}

func (in *invocation) print(err error, status int) {
	in.stdout.Flush() // main's last Flush reports an error
	in.stderr.Print(err)
	in.status = max(in.status, status)
}

func (in *invocation) read(path string) (spec.Source, error) {
	source, err := spec.Read(path)
	in.stderr.AddSource(source.Name, source.Bytes)
	return source, err
}

func (in *invocation) load(path string) (*spec.File, error) {
	source, err := in.read(path)
	if err != nil {
		return nil, err
	}
	f, err := spec.Load(source, in.options)
	if err == nil {
		in.warn(f.Warnings)
	}
	return f, err
}

func (in *invocation) warn(warnings theory.Diagnostics) {
	for _, w := range warnings {
		in.print(theory.Diagnostics{theory.Errorf(w.Pos, "warning: %s", w.Message)}, exitOK)
	}
}

// printDerived prints what derive makes of the chosen declarations of a file.
// It prints nothing unless all succeed.
func (in *invocation) printDerived(path string, derive func(*spec.Decl) (*syntax.Decl, error), kinds ...syntax.DeclKind) error {
	f, err := in.load(path)
	if err != nil {
		return err
	}
	decls, err := f.SelectDistinct(in.name, kinds...)
	if err != nil {
		return err
	}
	derived, faults := make([]*syntax.Decl, len(decls)), make([]error, len(decls))
	for i, d := range decls {
		derived[i], faults[i] = derive(d)
	}
	if err := errors.Join(faults...); err != nil {
		return err
	}
	in.stdout.Write(f.Print(derived))
	return nil
}

// A result is a line of output that may be a negative verdict.
type result interface {
	fmt.Stringer
	Err() error
}

func (in *invocation) printResult(r result) {
	line, err := spec.Line(r, in.json)
	fmt.Fprintln(in.stdout, line)
	in.fail(errors.Join(err, r.Err()))
}

func (in *invocation) jsonFlag() {
	in.flags.BoolVar(&in.json, "json", false, "print one line of JSON for each declaration")
}

func (in *invocation) nameFlag() {
	in.flags.StringVar(&in.name, "name", "", "use only the declaration named `DECL`")
}

// searchFlags adds the flags of every command that checks a declaration.
func (in *invocation) searchFlags() {
	in.nameFlag()
	in.flags.Func("projection", "the projection `ALGORITHM`: cf, cp, if or ip (default cf)", func(value string) error {
		for _, how := range []theory.Projection{theory.CF, theory.CP, theory.IF, theory.IP} {
			if in.options.Projection = how; how.String() == value {
				return nil
			}
		}
		return errors.New("want cf, cp, if or ip")
	})
	in.flags.Func("max-states", fmt.Sprintf("give up a search after `N` states (default %d)", theory.DefaultLimit), func(value string) error {
		n, err := strconv.Atoi(value)
		if in.options.Limit = theory.Limit(n); err != nil || n < 1 {
			return errors.New("want a positive number")
		}
		return nil
	})
}
