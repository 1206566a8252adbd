package gen

import (
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/parser"
	gotoken "go/token"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"
)

// A goPackage is the user's code beside the generated file. It is only parsed,
// so it may be broken, as it is whenever the generated file is out of date.
type goPackage struct {
	dir, name string
	fset      *gotoken.FileSet
	// files are those built together with the output, on this platform.
	files []*ast.File
	// declared has the names of all files, tests and other platforms included.
	declared map[string]declaration
}

// A declaration is the place of a name in the package.
type declaration struct {
	gotoken.Position
	generated bool // by mpstgen
}

// builtins are the predeclared names that generated code itself relies on.
var builtins = []string{"any", "error", "int", "nil", "true", "uint"}

func readPackage(output, name string) (*goPackage, error) {
	output, err := filepath.Abs(output)
	if err != nil {
		return nil, err
	}
	p := &goPackage{dir: filepath.Dir(output), fset: gotoken.NewFileSet(), declared: map[string]declaration{}}
	files, err := p.parseFolder(output)
	if err != nil {
		return nil, err
	}
	if err := p.chooseName(name, files, output); err != nil {
		return nil, err
	}
	for _, f := range files {
		if f.Name.Name != p.name {
			continue
		}
		p.declare(f)
		base := p.base(f)
		if built, _ := build.Default.MatchFile(p.dir, base); built && (!isTest(base) || isTest(output)) {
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
	for _, group := range f.Comments {
		for _, c := range group.List {
			if expr, err := constraint.Parse(c.Text); err == nil && c.Pos() < f.Package {
				return expr.String() == "ignore"
			}
		}
	}
	return false
}

// chooseName takes the name that was asked for, or else that of the folder's
// files, of the old output, or of the folder.
func (p *goPackage) chooseName(asked string, files []*ast.File, output string) error {
	found := ""
	for _, f := range files {
		if built, _ := build.Default.MatchFile(p.dir, p.base(f)); built && !isTest(p.base(f)) {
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

func (p *goPackage) declare(f *ast.File) {
	generated := len(f.Comments) > 0 && f.Comments[0].List[0].Text == Header
	add := func(names ...*ast.Ident) {
		for _, id := range names {
			p.declared[id.Name] = declaration{p.fset.Position(id.Pos()), generated}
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
