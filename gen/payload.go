package gen

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"
	"golang.org/x/tools/go/ast/astutil"
	"golang.org/x/tools/go/packages"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// payloads holds the Go types of a file's messages.
type payloads struct {
	imports map[string]dependency
	types   map[string]*payloadType // by their text
	list    []*payloadType          // in source order
	// mentioned has the unqualified names in the types, each with its first place.
	// Generated code must not hide them.
	mentioned map[string]theory.Pos
}

// A payloadType is a type's text, cut at its qualified names.
type payloadType struct {
	theory.Field
	parts   []part
	checked types.Type // set by typeCheck
}

// A part is Go text, or, with a qualifier, the name that follows its dot.
type part struct{ qualifier, text string }

// checkPayloads makes sure that each payload is a type in pkg.
func checkPayloads(pkg *goPackage, imports []syntax.Import, apis []*api) (*payloads, error) {
	byName, err := pkg.resolveImports(imports)
	if err != nil {
		return nil, err
	}
	p := &payloads{imports: byName, types: map[string]*payloadType{}, mentioned: map[string]theory.Pos{}}
	var fields []theory.Field
	for _, a := range apis {
		for _, m := range a.messages {
			fields = append(fields, m.Fields...)
		}
		for _, v := range a.versions {
			dropped := v.droppedFields()
			fields = append(fields, dropped...)
			if slices.ContainsFunc(dropped, func(f theory.Field) bool { return strings.Contains(f.Type, ".") }) {
				p.addImports(pkg, v.Imports)
			}
		}
	}
	slices.SortStableFunc(fields, func(a, b theory.Field) int { return a.Pos.Compare(b.Pos) })
	var faults theory.Diagnostics
	for _, f := range fields {
		if p.types[f.Type] != nil {
			continue
		}
		if d := p.add(f); d != nil && len(faults) < text.MaxErrors {
			faults = append(faults, d)
		}
	}
	if faults != nil {
		return nil, faults
	}
	return p, p.typeCheck(pkg)
}

// addImports adds the imports of an accepted version under the names that are free.
// It skips a package that is gone, which is an error only if a type still needs it.
func (p *payloads) addImports(pkg *goPackage, imports []syntax.Import) {
	for _, imp := range imports {
		byName, _ := pkg.resolveImports([]syntax.Import{imp})
		for name, dep := range byName {
			if _, taken := p.imports[name]; !taken {
				p.imports[name] = dep
			}
		}
	}
}

// add records the type of f, and checks that each package that it names is imported.
func (p *payloads) add(f theory.Field) (fault *theory.Diagnostic) {
	t := &payloadType{Field: f}
	p.types[f.Type], p.list = t, append(p.list, t)
	expr, err := parser.ParseExpr(f.Type)
	if err != nil {
		return errorf(codePayloadType, f.Pos, "%s is not a Go type", f.Type)
	}
	mention := func(name string) { p.mentioned[name] = cmp.Or(p.mentioned[name], f.Pos) }
	done := 0 // how much of the text is in t.parts
	astutil.Apply(expr, func(c *astutil.Cursor) bool {
		if id, ok := c.Node().(*ast.Ident); ok && c.Name() != "Names" {
			mention(id.Name)
		}
		sel, ok := c.Node().(*ast.SelectorExpr)
		if !ok {
			return true
		}
		qualifier := types.ExprString(sel.X)
		if _, ok := p.imports[qualifier]; !ok {
			fault = errorf(codePayloadType, f.Pos, "package %s is not imported", qualifier)
			fault.Hint = text.Suggest(qualifier, slices.Sorted(maps.Keys(p.imports)))
			if fault.Hint == "" {
				fault.Hint = `import it at the top of this file, as in: import "time"`
			}
		}
		t.parts = append(t.parts, part{"", f.Type[done : sel.Pos()-1]}, part{qualifier, sel.Sel.Name})
		done = int(sel.End()) - 1
		if p.imports[qualifier].self {
			mention(sel.Sel.Name)
		}
		return false
	}, nil)
	t.parts = append(t.parts, part{"", f.Type[done:]})
	return fault
}

// code returns a payload type for the generated file.
func (p *payloads) code(typ string) *jen.Statement {
	s := new(jen.Statement)
	for _, part := range p.types[typ].parts {
		if dep := p.imports[part.qualifier]; part.qualifier != "" && !dep.self {
			s.Qual(dep.Path, part.text)
		} else if part.text != "" {
			s.Id(part.text)
		}
	}
	return s
}

// probePrefix keeps the probe's imports apart from the package's own names.
const probePrefix = "mpstgen_"

// probe returns a Go file whose line i+2 uses the i'th type.
func (p *payloads) probe(packageName string) string {
	var b strings.Builder
	b.WriteString("package " + packageName)
	for _, name := range slices.Sorted(maps.Keys(p.imports)) {
		if dep := p.imports[name]; !dep.self {
			fmt.Fprintf(&b, "; import %s%s %q", probePrefix, name, dep.Path)
		}
	}
	for _, t := range p.list {
		b.WriteString("\nvar _ ")
		for _, part := range t.parts {
			if part.qualifier != "" && !p.imports[part.qualifier].self {
				b.WriteString(probePrefix + part.qualifier + ".")
			}
			b.WriteString(strings.ReplaceAll(part.text, "\n", " "))
		}
	}
	return b.String()
}

// typeCheck checks the types together with the package's declarations. Faults
// in the user's code are the compiler's to report.
func (p *payloads) typeCheck(pkg *goPackage) error {
	probe, err := parser.ParseFile(pkg.fset, "probe", p.probe(pkg.name), parser.SkipObjectResolution)
	if err != nil {
		return fmt.Errorf("cannot read the payload types: %w", err)
	}
	files := []*ast.File{probe}
	for name := range p.mentioned {
		if _, own := pkg.declared[name]; own {
			files = append(files, pkg.files...)
			break
		}
	}
	loaded, err := pkg.load(packages.NeedTypes, importPaths(files))
	if err != nil {
		return err
	}
	faults := make(theory.Diagnostics, len(p.list))
	config := types.Config{Importer: loaded, IgnoreFuncBodies: true, FakeImportC: true, Error: func(err error) {
		var fault types.Error
		if errors.As(err, &fault) && probe.FileStart <= fault.Pos && fault.Pos <= probe.FileEnd {
			if i := pkg.fset.Position(fault.Pos).Line - 2; i >= 0 && faults[i] == nil {
				faults[i] = typeFault(p.list[i].Field, strings.ReplaceAll(fault.Msg, probePrefix, ""), pkg)
			}
		}
	}}
	// The checker drops "undefined" errors that may follow from an earlier one,
	// but reports all in the file that it reads first.
	info := &types.Info{Defs: map[*ast.Ident]types.Object{}}
	config.Check(pkg.name, pkg.fset, files, info)
	for i, decl := range probe.Decls[len(probe.Imports):] {
		v := info.Defs[decl.(*ast.GenDecl).Specs[0].(*ast.ValueSpec).Names[0]]
		p.list[i].checked = types.Typ[types.Invalid]
		if v != nil {
			p.list[i].checked = v.Type()
		}
		if f := p.list[i].Field; faults[i] == nil && holdsLock(p.list[i].checked, map[types.Type]bool{}) {
			faults[i] = errorf(codePayloadType, f.Pos, "payload type %s: a message is a copy, and this type holds a lock that must not be copied", f.Type)
			faults[i].Hint = "send a pointer: *" + f.Type
		}
	}
	faults = slices.DeleteFunc(faults, func(d *theory.Diagnostic) bool { return d == nil })
	return faults[:min(len(faults), text.MaxErrors)].Err()
}

func importPaths(files []*ast.File) []string {
	var paths []string
	for _, f := range files {
		for _, spec := range f.Imports {
			if path, err := strconv.Unquote(spec.Path.Value); err == nil {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// typeFault turns the type checker's message about f into a diagnostic with a hint.
func typeFault(f theory.Field, message string, pkg *goPackage) *theory.Diagnostic {
	d := errorf(codePayloadType, f.Pos, "payload type %s: %s", f.Type, message)
	if name, ok := strings.CutPrefix(message, "undefined: "); ok && !strings.ContainsAny(name, ". ") {
		known := slices.DeleteFunc(types.Universe.Names(), func(name string) bool {
			_, isType := types.Universe.Lookup(name).(*types.TypeName)
			return !isType
		})
		known = append(known, slices.Sorted(maps.Keys(pkg.declared))...)
		if at, ok := pkg.declared[name]; ok {
			d.Hint = fmt.Sprintf("%s is declared in %s, which is for tests or for other builds: move it to a file that is always built", name, filepath.Base(at.Filename))
			if declarers := pkg.declarers[name]; declarers != nil {
				d.Hint += fmt.Sprintf(", or limit the generated file to the same builds with --build '%s'", anyOf(declarers))
			}
		} else if d.Hint = text.Suggest(name, known); d.Hint == "" {
			d.Hint = fmt.Sprintf("declare %s in package %s, or import its package in this file", name, pkg.name)
		}
	}
	return d
}
