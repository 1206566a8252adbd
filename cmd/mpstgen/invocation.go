package main

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/mpstgen/mpstgen/internal/command/report"
	"github.com/mpstgen/mpstgen/internal/command/source"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// An invocation is one run of mpstgen. It holds what all commands share.
type invocation struct {
	stdout  *bufio.Writer
	stderr  *report.Printer
	sources source.Set // every file that was read, for diagnostics to quote
	status  int        // the exit status so far, which only rises

	flags   *pflag.FlagSet
	options spec.Options // --projection and --max-states
	name    string       // --name
	json    bool         // --json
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

// print writes err to standard error, after the results so far, and raises the
// exit status to at least status.
func (in *invocation) print(err error, status int) {
	in.stdout.Flush() // main's last Flush reports an error
	in.stderr.Print(err)
	in.status = max(in.status, status)
}

// load reads a file and the files that it imports, resolves its names and prints
// its warnings.
func (in *invocation) load(path string) (*spec.File, error) {
	src, err := spec.Read(path)
	if err != nil {
		return nil, err
	}
	return in.loadSource(src, spec.ReadImport)
}

// loadSource is load for a file that has been read, and whose imports come from readImport.
func (in *invocation) loadSource(src spec.Source, readImport func(path string) ([]byte, error)) (*spec.File, error) {
	in.sources.Add(src.Name, src.Bytes)
	options := in.options
	options.Only = in.name
	options.ReadImport = func(path string) ([]byte, error) {
		contents, err := readImport(path)
		in.sources.Add(path, contents)
		return contents, err
	}
	f, err := spec.Load(src, options)
	if err == nil {
		in.warn(f.Warnings)
	}
	return f, err
}

// warn prints warnings, which leave the exit status as it is.
func (in *invocation) warn(warnings theory.Diagnostics) {
	for _, w := range warnings {
		w.Severity = theory.SeverityWarning
	}
	in.print(warnings, exitOK)
}

// printDerived prints what derive makes of the chosen declarations of a file.
// It prints nothing unless there is a result for each, which may come with an error.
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
	if !slices.Contains(derived, nil) {
		in.stdout.Write(f.Print(derived))
	}
	return errors.Join(faults...)
}

// A result is what check or diff has found for one declaration.
type result interface {
	fmt.Stringer
	// Err returns the negative verdict, or nil if there is none.
	Err() error
}

// printResult prints r as text or JSON, and then its warnings and the witnesses
// of its negative verdict.
func (in *invocation) printResult(r result, warnings theory.Diagnostics) {
	verdict := r.Err()
	if negative, ok := verdict.(*spec.Negative); ok {
		in.sources.SetEnds(negative.Diagnostics)
	}
	in.sources.SetEnds(warnings)
	line, err := spec.Line(r, in.json)
	fmt.Fprintln(in.stdout, line)
	in.warn(warnings)
	in.fail(errors.Join(err, verdict))
}

func (in *invocation) jsonFlag() {
	in.flags.BoolVar(&in.json, "json", false, "print one line of JSON for each declaration")
}

func (in *invocation) nameFlag() {
	in.flags.StringVar(&in.name, "name", "", "use only the declaration named `DECL`")
}

// namesFlag adds --names, which sets short for the style "short".
func (in *invocation) namesFlag(short *bool) {
	in.flags.Func("names", "name states in this `STYLE`: path, which edits elsewhere never change, or short (default path)", func(style string) error {
		if style != "path" && style != "short" {
			return errors.New("want path or short")
		}
		*short = style == "short"
		return nil
	})
}

func (in *invocation) allowUnbalancedFlag(value *bool) {
	in.flags.BoolVar(value, "allow-unbalanced", false, "accept a declaration whose only fault is that a role can wait for ever")
}

// searchFlags adds the flags of every command that checks a declaration.
func (in *invocation) searchFlags() {
	in.nameFlag()
	in.algorithmFlags()
}

// algorithmFlags adds the flags that set in.options.
func (in *invocation) algorithmFlags() {
	in.flags.Func("projection", "the projection `ALGORITHM`: cf, cp, if or ip (default cf)", func(value string) error {
		for _, how := range []theory.Projection{theory.CF, theory.CP, theory.IF, theory.IP} {
			if how.String() == value {
				in.options.Projection = how
				return nil
			}
		}
		return errors.New("want cf, cp, if or ip")
	})
	in.flags.Func("max-states", fmt.Sprintf("give up a search after `N` states (default %d)", theory.DefaultLimit), func(value string) error {
		n, err := strconv.Atoi(value)
		if err != nil || n < 1 {
			return errors.New("want a positive number")
		}
		in.options.Limit = theory.Limit(n)
		return nil
	})
}
