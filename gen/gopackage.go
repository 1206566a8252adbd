package gen

import (
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/parser"
	gotoken "go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// A goPackage is the user's code beside the generated file. It is only parsed,
// so it may be broken, as it is whenever the generated file is out of date.
type goPackage struct {
	dir, name string
	fset      *gotoken.FileSet
	// output says when the generated file is built, and target is one such build:
	// the one in which payload types are looked up.
	output condition
	target build.Context
	// files are those built together with the output, for the target.
	files []*ast.File
	// declared has the names of all files, tests and other platforms included.
	declared map[string]declaration
	// declarers has, for each name, the files that declare it and are no tests.
	declarers map[string][]condition
}

// A declaration is the place of a name in the package.
type declaration struct {
	gotoken.Position
	generated bool // by mpstgen
}

// builtins are the predeclared names that generated code itself relies on.
var builtins = []string{"any", "error", "int", "nil", "true", "uint"}

// readPackage parses the package that the request's output will belong to.
func readPackage(r Request) (*goPackage, error) {
	output, err := filepath.Abs(r.Output)
	if err != nil {
		return nil, err
	}
	p := &goPackage{dir: filepath.Dir(output), fset: gotoken.NewFileSet(), declared: map[string]declaration{}, declarers: map[string][]condition{}}
	files, err := p.parseFolder(output)
	if err != nil {
		return nil, err
	}
	if err := p.chooseTarget(r, files); err != nil {
		return nil, err
	}
	if err := p.chooseName(r.Package, files, output); err != nil {
		return nil, err
	}
	for _, f := range files {
		if f.Name.Name != p.name {
			continue
		}
		p.declare(f)
		if p.condition(f).holds(p.target) && (!isTest(p.base(f)) || isTest(output)) {
			p.files = append(p.files, f)
		}
	}
	for _, name := range builtins {
		if at, ok := p.declared[name]; ok {
			return nil, fmt.Errorf("%s hides Go's %s, which generated code needs: rename it, or generate into another folder with -o", at, name)
		}
	}
	return p, nil
}

// importsPath reports whether a file that is built with the output imports path.
func (p *goPackage) importsPath(path string) bool {
	return slices.ContainsFunc(p.files, func(f *ast.File) bool {
		return slices.ContainsFunc(f.Imports, func(imp *ast.ImportSpec) bool { return strings.Trim(imp.Path.Value, "\"`") == path })
	})
}

func isTest(filename string) bool { return strings.HasSuffix(filename, "_test.go") }

func (p *goPackage) base(f *ast.File) string { return filepath.Base(p.fset.File(f.FileStart).Name()) }

// parseFolder returns what can be read of each Go file but the output.
func (p *goPackage) parseFolder(output string) ([]*ast.File, error) {
	entries, err := os.ReadDir(p.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var files []*ast.File
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(p.dir, entry.Name())
		if entry.IsDir() || filepath.Ext(name) != ".go" || name[0] == '.' || name[0] == '_' || path == output {
			continue
		}
		f, _ := parser.ParseFile(p.fset, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if f != nil && f.Name.Name != "" && !ignored(f) {
			files = append(files, f)
		}
	}
	return files, nil
}

// ignored reports whether f is left out of every build by the ignore tag.
func ignored(f *ast.File) bool {
	expr := buildLine(f)
	return expr != nil && expr.String() == "ignore"
}

func (p *goPackage) condition(f *ast.File) condition { return condition{p.base(f), buildLine(f)} }

// chooseTarget takes this machine's platform and the request's tags. If the request
// has a build constraint that they do not meet, it takes a target that does.
func (p *goPackage) chooseTarget(r Request, files []*ast.File) error {
	expr, err := parseConstraint(r.BuildConstraint)
	if err != nil {
		return err
	}
	p.output, p.target = condition{filepath.Base(r.Output), expr}, build.Default
	p.target.BuildTags = r.Tags
	// Asking the go command takes time, so do it only where tags can matter.
	if r.Tags == nil && (expr != nil || slices.ContainsFunc(files, func(f *ast.File) bool { return buildLine(f) != nil })) {
		p.target.BuildTags = defaultTags()
	}
	if expr == nil {
		return nil
	}
	target, found := findTarget(p.target, []condition{p.output}, p.output.holds)
	if !found {
		return fmt.Errorf("found no build that includes %s with the constraint %q", p.output.filename, expr)
	}
	p.target = target
	return nil
}

// chooseName takes the name that was asked for, or else that of the folder's
// files, of the old output, or of the folder.
func (p *goPackage) chooseName(asked string, files []*ast.File, output string) error {
	found := ""
	for _, f := range files {
		if built := p.condition(f).holds(p.target); built && !isTest(p.base(f)) {
			found = f.Name.Name
			break
		} else if built || found == "" && asked == "" { // a file such as tools.go may have its own package
			found = strings.TrimSuffix(f.Name.Name, "_test")
		}
	}
	switch {
	case asked != "" && (!gotoken.IsIdentifier(asked) || asked == "_"):
		return fmt.Errorf("%q is not a Go package name", asked)
	case asked != "" && found != "" && asked != found && !(isTest(output) && asked == found+"_test"):
		return fmt.Errorf("the output's folder holds package %s, not %s: leave out --package, or choose another folder with -o", found, asked)
	case asked != "":
		p.name = asked
	case found != "":
		p.name = found
	default:
		p.name = folderPackage(p.dir)
		if old, err := parser.ParseFile(p.fset, output, nil, parser.PackageClauseOnly); err == nil {
			p.name = old.Name.Name
		}
	}
	return nil
}

// folderPackage makes a package name from the name of a folder.
func folderPackage(dir string) string {
	name := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, filepath.Base(dir))
	if !gotoken.IsIdentifier(name) || name == "documentation" { // which the go command skips
		return "p" + name
	}
	return name
}

// declare records the package-level names of f.
func (p *goPackage) declare(f *ast.File) {
	generated := len(f.Comments) > 0 && f.Comments[0].List[0].Text == Header
	file := p.condition(f)
	add := func(names ...*ast.Ident) {
		for _, id := range names {
			p.declared[id.Name] = declaration{p.fset.Position(id.Pos()), generated}
			if !isTest(file.filename) {
				p.declarers[id.Name] = append(p.declarers[id.Name], file)
			}
		}
	}
	for _, decl := range f.Decls {
		switch d := decl.(type) {
		case *ast.FuncDecl:
			if d.Recv == nil {
				add(d.Name)
			}
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				switch s := spec.(type) {
				case *ast.TypeSpec:
					add(s.Name)
				case *ast.ValueSpec:
					add(s.Names...)
				case *ast.ImportSpec:
					// Our declarations have a capital somewhere, and our imports cannot clash.
					if s.Name != nil && strings.ContainsFunc(s.Name.Name, unicode.IsUpper) {
						add(s.Name)
					}
				}
			}
		}
	}
}
