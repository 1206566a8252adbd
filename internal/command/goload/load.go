// Package goload loads Go packages for vet and infer. It turns compile errors and
// vet's findings into diagnostics, so that they print as a protocol's do.
package goload

import (
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/tools/go/packages"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
)

// A Loader loads packages as the go command sees them from the current folder.
type Loader struct {
	// OnSource, if not nil, is called with each file that a diagnostic points into,
	// so that its lines can be quoted.
	OnSource func(name string, src []byte)

	fset    *token.FileSet
	sources map[string][]byte
}

// IsPattern reports whether an operand names Go packages, and not a protocol file
// or standard input.
func IsPattern(operand string) bool {
	extension := strings.ToLower(filepath.Ext(operand))
	if info, err := os.Stat(operand); err == nil {
		return info.IsDir() || extension == ".go"
	}
	return operand != spec.Stdin && extension != ".mpst" && !spec.IsForeign(operand)
}

// Load returns the packages that match the patterns, with the syntax and types
// of all that they import. It fails if any does not compile.
func (l *Loader) Load(patterns []string, tests bool) ([]*packages.Package, error) {
	l.fset, l.sources = token.NewFileSet(), map[string][]byte{}
	config := &packages.Config{Mode: packages.LoadAllSyntax | packages.NeedModule, Fset: l.fset, Tests: tests, ParseFile: parseFile}
	roots, err := packages.Load(config, patterns...)
	if err != nil {
		_, cause, _ := strings.Cut(err.Error(), "stderr: ")
		if cause == "" {
			cause = err.Error()
		}
		return nil, fmt.Errorf("cannot load %s: %s", strings.Join(patterns, " "), strings.TrimSpace(cause))
	}
	if len(roots) == 0 {
		return nil, fmt.Errorf("no Go package matches %s", strings.Join(patterns, " "))
	}
	var faults []error
	seen := map[string]bool{} // a package and its test variant have the same faults
	for pkg := range packages.Postorder(roots) {
		// The analysis driver skips a package that is marked so. Real errors end the
		// command here, and those from skipped function bodies do not matter.
		pkg.IllTyped = false
		if len(pkg.GoFiles) > 0 && skipsBodies(pkg.GoFiles[0]) {
			continue // its faults are the missing bodies
		}
		for _, fault := range pkg.Errors {
			if !seen[fault.Error()] && len(faults) < text.MaxErrors {
				seen[fault.Error()], faults = true, append(faults, l.fault(fault))
			}
		}
	}
	return roots, errors.Join(faults...)
}

// skipsBodies reports whether the function bodies of a file are left out, which
// makes loading much faster. They are in the standard library, except in the
// packages whose bodies the analyses need: to know that log.Fatal, os.Exit and
// t.Fatal never return, and to follow values through slices and maps.
func skipsBodies(filename string) bool {
	name, standard := strings.CutPrefix(filepath.Dir(filename), filepath.Join(build.Default.GOROOT, "src")+string(filepath.Separator))
	return standard && !slices.Contains([]string{"log", "os", "testing", "slices", "maps"}, name)
}

func parseFile(fset *token.FileSet, filename string, src []byte) (*ast.File, error) {
	if !skipsBodies(filename) {
		return parser.ParseFile(fset, filename, src, parser.ParseComments|parser.SkipObjectResolution)
	}
	file, err := parser.ParseFile(fset, filename, src, parser.SkipObjectResolution)
	for _, decl := range file.Decls {
		if fn, ok := decl.(*ast.FuncDecl); ok {
			fn.Body = nil
		}
	}
	return file, err
}

var filePosition = regexp.MustCompile(`^(.*):(\d+):(\d+)$`)

// fault returns a compile error as a diagnostic, if it has a position.
func (l *Loader) fault(fault packages.Error) error {
	parts := filePosition.FindStringSubmatch(fault.Pos)
	if parts == nil {
		return errors.New(fault.Msg)
	}
	line, _ := strconv.Atoi(parts[2])
	column, _ := strconv.Atoi(parts[3])
	return theory.Diagnostics{{Pos: l.convert(token.Position{Filename: parts[1], Line: line, Column: column}), Message: fault.Msg}}
}

// Pos returns a position in the loaded packages as a diagnostic gives it.
func (l *Loader) Pos(pos token.Pos) theory.Pos { return l.convert(l.fset.Position(pos)) }

// convert returns a Go position as a diagnostic gives it: with the shorter of the
// file's absolute and relative names, and with the column in characters, not
// bytes.
func (l *Loader) convert(at token.Position) theory.Pos {
	name := at.Filename
	if dir, err := os.Getwd(); err == nil {
		if relative, err := filepath.Rel(dir, name); err == nil && len(relative) < len(name) {
			name = relative
		}
	}
	src, ok := l.sources[name]
	if !ok {
		src, _ = os.ReadFile(name) // without it, the line is not quoted
		l.sources[name] = src
		if l.OnSource != nil {
			l.OnSource(name, src)
		}
	}
	if lines := strings.Split(string(src), "\n"); 0 < at.Line && at.Line <= len(lines) && 0 < at.Column && at.Column <= len(lines[at.Line-1]) {
		at.Column = utf8.RuneCountInString(lines[at.Line-1][:at.Column-1]) + 1
	}
	return theory.Pos{File: name, Line: at.Line, Column: at.Column}
}
