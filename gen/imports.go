package gen

import (
	"errors"
	"fmt"
	"go/build"
	"go/types"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/mod/module"
	"golang.org/x/tools/go/packages"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// An importer holds loaded packages by import path.
type importer map[string]*packages.Package

// Import implements [types.Importer].
func (m importer) Import(path string) (*types.Package, error) {
	if pkg := m[path]; pkg != nil && pkg.Name != "" && pkg.Types != nil {
		return pkg.Types, nil
	}
	return nil, errors.New("not loaded")
}

// load asks the go command about the paths, as seen from the package's folder.
func (p *goPackage) load(mode packages.LoadMode, paths []string) (importer, error) {
	paths = slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !validImport(path) })
	loaded := importer{}
	if len(paths) == 0 {
		return loaded, nil
	}
	dir := p.dir // which -o may not have made yet
	for _, err := os.Stat(dir); err != nil && dir != filepath.Dir(dir); _, err = os.Stat(dir) {
		dir = filepath.Dir(dir)
	}
	config := &packages.Config{Mode: mode | packages.NeedName | packages.NeedFiles, Dir: dir, Fset: p.fset}
	if p.target.BuildTags != nil {
		config.BuildFlags = []string{"-tags=" + strings.Join(p.target.BuildTags, ",")}
	}
	if p.target.GOOS != build.Default.GOOS || p.target.GOARCH != build.Default.GOARCH {
		config.Env = append(os.Environ(), "GOOS="+p.target.GOOS, "GOARCH="+p.target.GOARCH)
	}
	list, err := packages.Load(config, paths...)
	if err != nil {
		return nil, fmt.Errorf("cannot load the packages of the payload types: %w", err)
	}
	for _, pkg := range list {
		loaded[pkg.ID] = pkg
	}
	return loaded, nil
}

// validImport also keeps out what the go command would take for a pattern.
func validImport(path string) bool {
	return module.CheckImportPath(path) == nil && !strings.Contains(path, "...") &&
		!slices.Contains([]string{"C", "all", "cmd", "main", "std", "tool", "work"}, path)
}

// assumedName returns the name that goimports expects the package at an import path
// to have. For a package with any other name, it writes that name into the import.
func assumedName(importPath string) string {
	name := path.Base(importPath)
	if number, isVersion := strings.CutPrefix(name, "v"); isVersion && name != importPath {
		if _, err := strconv.Atoi(number); err == nil {
			name = path.Base(path.Dir(importPath))
		}
	}
	name = strings.TrimPrefix(name, "go-")
	if end := strings.IndexFunc(name, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }); end >= 0 {
		return name[:end]
	}
	return name
}

// A dependency is an import of the protocol's file.
type dependency struct {
	syntax.Import
	packageName string
	self        bool // it is the package being generated
}

// resolveImports returns the imports by the name that payloads call them.
func (p *goPackage) resolveImports(imports []syntax.Import) (map[string]dependency, error) {
	var paths []string
	for _, imp := range imports {
		paths = append(paths, imp.Path)
	}
	loaded, err := p.load(packages.NeedImports|packages.NeedDeps, paths)
	if err != nil {
		return nil, err
	}
	var faults theory.Diagnostics
	byName := map[string]dependency{}
	for _, imp := range imports {
		pkg := loaded[imp.Path]
		if reason := p.unusable(pkg); reason != "" {
			d := errorf(codeGoImport, imp.Pos, "cannot import %q: %s", imp.Path, reason)
			if strings.Contains(reason, "-mod=vendor") || strings.Contains(reason, "vendor/modules.txt") {
				d.Hint = "go mod vendor copies only what Go files import: run GOFLAGS=-mod=mod go generate ./... once, so that the generated file imports it, and then go mod vendor"
			}
			faults = append(faults, d)
			continue
		}
		name := imp.Name
		if name == "" {
			name = pkg.Name
		}
		if other, ok := byName[name]; ok && other.Path != imp.Path {
			d := errorf(codeGoImport, imp.Pos, "%q and %q are both imported as %s", other.Path, imp.Path, name)
			d.Hint = fmt.Sprintf("name one of them, as in: import other %q", imp.Path)
			faults = append(faults, d)
		}
		byName[name] = dependency{imp, pkg.Name, p.is(pkg)}
	}
	return byName, faults.Err()
}

// is reports whether pkg is p itself.
func (p *goPackage) is(pkg *packages.Package) bool {
	return pkg.Name == p.name && sameDir(pkg.Dir, p.dir)
}

func sameDir(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// unusable says why Go would refuse an import of pkg, or returns "".
func (p *goPackage) unusable(pkg *packages.Package) string {
	switch {
	case pkg == nil:
		return "it is not the path of a package"
	case pkg.Name == "" && len(pkg.Errors) > 0:
		return strings.Join(strings.Fields(pkg.Errors[0].Msg), " ")
	case p.is(pkg):
		return ""
	case pkg.Name == "main":
		return "it is a program, not a library"
	}
	if i := strings.LastIndex("/"+pkg.PkgPath+"/", "/internal/"); i >= 0 {
		owner := strings.TrimSuffix(pkg.Dir, filepath.FromSlash(pkg.PkgPath[i:]))
		dir := p.dir
		for !sameDir(dir, owner) && dir != filepath.Dir(dir) {
			dir = filepath.Dir(dir)
		}
		if !sameDir(dir, owner) {
			return "it is internal to other code"
		}
	}
	for dep := range packages.Postorder([]*packages.Package{pkg}) {
		if p.is(dep) {
			return "it imports the package being generated, so that would be a cycle"
		}
	}
	return ""
}
