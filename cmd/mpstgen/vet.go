package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/mpstgen/mpstgen/gen/vet"
	"github.com/mpstgen/mpstgen/internal/command/goload"
	"github.com/mpstgen/mpstgen/internal/command/spec"
)

var vetCommand = &command{"vet", "[PACKAGE...]", "report misuse of generated APIs that the compiler cannot see", 0, -1,
	func(in *invocation) func([]string) error {
		return func(patterns []string) error {
			if len(patterns) == 0 {
				patterns = []string{"."}
			}
			for _, pattern := range patterns {
				if !goload.IsPattern(pattern) {
					return fmt.Errorf("vet reads Go packages, and %s is not one; to check a protocol, run: mpstgen check %[1]s", pattern)
				}
			}
			findings, err := in.goLoader().Vet(patterns)
			if findings != nil {
				return &spec.Negative{Diagnostics: findings}
			}
			return err
		}
	},
}

func (in *invocation) goLoader() *goload.Loader { return &goload.Loader{OnSource: in.stderr.AddSource} }

// serveGoVet does not return if the arguments are those that go vet gives to its
// -vettool: a question, or flags and the file that describes a package.
func serveGoVet(args []string) {
	if len(args) == 0 {
		return
	}
	asks := len(args) == 1 && (args[0] == "-V=full" || args[0] == "-flags")
	unit := filepath.Base(args[len(args)-1]) == "vet.cfg" && (len(args) == 1 || strings.HasPrefix(args[0], "-"))
	if asks || unit {
		unitchecker.Main(vet.Analyzer)
		os.Exit(exitOK)
	}
}
