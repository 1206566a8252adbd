// Package goinfer finds the local types that Go code implements with a generated
// API.
//
// It works in three steps:
//
//   - Read each role's declared type back from the generated file (table.go,
//     declared.go).
//   - Follow each state from the start of a role's function to the moves that are
//     made on it, through calls, closures and memory (solver.go).
//   - Turn the graph of those states and moves into a local type (localtype.go).
//
// The result errs in one direction only: it may have a send that no run makes, but
// never lacks one. Where a state gets to code that is not followed, the rest of
// the type is the declared one.
package goinfer

import (
	"cmp"
	"fmt"
	"go/token"
	"path"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/command/goload"
	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A Request says what to infer.
type Request struct {
	Pattern string       // as for the go command
	Name    string       // of one protocol, or "" for all that the packages play
	Limit   theory.Limit // on the nodes of one inferred type
}

// Infer returns a context for each protocol, and notes on the places where a
// type is not simply what the code does.
func Infer(loader *goload.Loader, r Request) (*syntax.File, theory.Diagnostics, error) {
	roots, err := loader.Load([]string{r.Pattern}, false)
	if err != nil {
		return nil, nil, err
	}
	s, err := solve(roots)
	if err != nil {
		return nil, nil, err
	}
	protocols, err := s.choose(roots, r)
	if err != nil {
		return nil, nil, err
	}
	var notes theory.Diagnostics
	note := func(pos token.Pos, format string, args ...any) {
		notes = append(notes, theory.Errorf(loader.Pos(pos), format, args...))
	}
	file := new(syntax.File)
	for _, p := range protocols {
		if err := checkCompatible(file, p); err != nil {
			return nil, nil, err
		}
		c := &theory.Context{Name: p.name}
		for _, role := range p.roles {
			c.Roles, c.Types = append(c.Roles, role.Role), append(c.Types, s.typeOf(role, note, int(cmp.Or(r.Limit, theory.DefaultLimit))))
		}
		file.Decls, file.Imports = append(file.Decls, syntax.FromContext(c)), append(file.Imports, p.imports...)
	}
	slices.SortFunc(file.Imports, func(a, b syntax.Import) int { return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Name, b.Name)) })
	file.Imports = slices.Compact(file.Imports)
	return file, goload.Sorted(notes), nil
}

// solve builds the SSA form of the packages that are followed, and returns a
// solver that has run to its fixed point.
func solve(roots []*packages.Package) (*solver, error) {
	program := ssa.NewProgram(roots[0].Fset, ssa.InstantiateGenerics)
	var protocols []*protocol
	var followed []*packages.Package
	for pkg := range packages.Postorder(roots) {
		if !isFollowed(pkg) && !slices.Contains(roots, pkg) {
			program.CreatePackage(pkg.Types, nil, nil, true)
			continue
		}
		program.CreatePackage(pkg.Types, pkg.Syntax, pkg.TypesInfo, true)
		list, err := readProtocols(pkg)
		if err != nil {
			return nil, err
		}
		protocols, followed = append(protocols, list...), append(followed, pkg)
	}
	program.Build()

	var functions []*ssa.Function
	var own []*ssa.Package
	for _, pkg := range followed {
		functions = append(functions, goapi.Functions(program.Package(pkg.Types), pkg.Syntax, pkg.TypesInfo)...)
		if slices.Contains(roots, pkg) {
			own = append(own, program.Package(pkg.Types))
		}
	}
	s := newSolver(program, protocols, functions)
	s.findRoleFuncs(own)
	return s, nil
}

// isFollowed reports whether the analysis reads the function bodies of pkg. The
// standard packages slices and maps are among them, because programs build the
// list of a family's functions with them.
func isFollowed(pkg *packages.Package) bool {
	if strings.HasPrefix(pkg.PkgPath, path.Dir(goapi.SessionPath)+"/") {
		return false
	}
	return pkg.Module != nil && pkg.Module.Main || pkg.PkgPath == "slices" || pkg.PkgPath == "maps" || goapi.UsesSession(pkg.Types)
}

// choose returns the protocols to print. That is the one that the request names.
// Otherwise it is those for which the code has a role function, or failing that
// those generated in the root packages, or failing that all.
func (s *solver) choose(roots []*packages.Package, r Request) ([]*protocol, error) {
	if s.protocols == nil {
		return nil, fmt.Errorf("%s uses no API that mpstgen has generated", r.Pattern)
	}
	list := slices.Clone(s.protocols)
	if r.Name != "" {
		if list = slices.DeleteFunc(list, func(p *protocol) bool { return p.name != r.Name }); len(list) == 0 {
			var names []string
			for _, p := range s.protocols {
				names = append(names, p.name)
			}
			return nil, fmt.Errorf("%s uses no protocol named %s; it has %s", r.Pattern, r.Name, strings.Join(names, ", "))
		}
	}
	hasFunc := func(r *role) bool { return r.funcs != nil || s.unknownFuncs[r].IsValid() }
	for _, isOut := range []func(*protocol) bool{
		func(p *protocol) bool { return !slices.ContainsFunc(p.roles, hasFunc) },
		func(p *protocol) bool { return !slices.Contains(roots, p.pkg) },
	} {
		if kept := slices.DeleteFunc(slices.Clone(list), isOut); len(kept) > 0 {
			return kept, nil
		}
	}
	return list, nil
}

// checkCompatible returns an error if p cannot be printed in one file with the
// protocols already there, because a name would clash.
func checkCompatible(file *syntax.File, p *protocol) error {
	if slices.ContainsFunc(file.Decls, func(d *syntax.Decl) bool { return d.Name.Text == p.name }) {
		return fmt.Errorf("two packages have a protocol named %s: infer one package at a time", p.name)
	}
	qualifier := func(imp syntax.Import) string { return cmp.Or(imp.Name, path.Base(imp.Path)) }
	for _, imp := range p.imports {
		if slices.ContainsFunc(file.Imports, func(other syntax.Import) bool { return qualifier(other) == qualifier(imp) && other.Path != imp.Path }) {
			return fmt.Errorf("two protocols import different packages as %s: choose one with --name", qualifier(imp))
		}
	}
	return nil
}

// typeOf returns the local type that the role's functions implement. If they
// cannot be followed, it says why through note, and returns the declared type.
func (s *solver) typeOf(r *role, note func(token.Pos, string, ...any), limit int) *theory.Type {
	b := &builder{role: r, note: note}
	if pos := s.unknownFuncs[r]; pos.IsValid() {
		note(pos, "cannot follow %s: the function that plays it is not known here; it has its declared type", r.Name)
		return b.localType(nil, limit)
	}
	if r.funcs == nil {
		note(r.pos, "no function here plays %s; it has its declared type", r.Name)
	}
	if t := b.localType(r.starts, limit); t != nil {
		return t
	}
	note(r.starts[0].pos, "cannot follow %s within %d states (--max-states); it has its declared type", r.Name, limit)
	return b.localType(nil, limit)
}
