package main

import (
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
)

var checkCommand = &command{"check", "FILE...", "print the verdicts on each declaration, and why any fails", 1, -1,
	func(in *invocation) func([]string) error {
		in.jsonFlag()
		var allowUnbalanced bool
		in.allowUnbalancedFlag(&allowUnbalanced)
		in.searchFlags()
		return func(operands []string) error {
			in.forEachFile(operands, func(path string, byPattern bool) error {
				return in.check(path, byPattern, allowUnbalanced)
			})
			return nil
		}
	},
}

// check prints the verdicts on the declarations of one file. With showPath, each
// line also names the file.
func (in *invocation) check(path string, showPath, allowUnbalanced bool) error {
	f, err := in.load(path)
	if err != nil {
		return err
	}
	printReport := func(report *spec.Report) {
		if showPath {
			report.File = path
		}
		in.printResult(report, theory.Diagnostics(report.Warnings))
	}
	// A file that is only imported passes, so that it does not fail "check ./...".
	if subs := f.OnlySubprotocols(in.name); subs != nil {
		for _, d := range subs {
			printReport(&spec.Report{Name: d.Name.Text, Kind: d.Kind})
		}
		return nil
	}
	decls, err := f.Select(in.name)
	for _, d := range decls {
		report, err := d.Check(in.json)
		if err != nil {
			in.fail(err)
			continue
		}
		if allowUnbalanced {
			report.AllowUnbalanced()
		}
		printReport(report)
	}
	return err
}
