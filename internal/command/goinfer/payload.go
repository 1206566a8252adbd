package goinfer

import (
	"go/ast"
	"go/parser"
	"go/types"
	"path"
	"slices"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// readMessage reads session.NewMessage[Payload](label, fields...).
func (r *tableReader) readMessage(e ast.Expr) *theory.Message {
	call, ok := e.(*ast.CallExpr)
	if !ok || len(call.Args) == 0 {
		r.damaged = true
		return nil
	}
	m := &theory.Message{Label: valueOf[string](r, call.Args[0])}
	named := false
	for i, f := range call.Args[1:] {
		name := valueOf[string](r, field(f, "Name"))
		m.Fields = append(m.Fields, theory.Field{Name: name, Type: valueOf[string](r, field(f, "Type"))})
		named = named || name != goapi.UnnamedField(i, len(call.Args)-1)
	}
	goTypes := r.fieldTypes(call.Fun, len(m.Fields))
	r.damaged = r.damaged || len(goTypes) != len(m.Fields)
	for i := 0; i < len(m.Fields) && !r.damaged; i++ {
		r.addImports(m.Fields[i].Type, goTypes[i])
		if !named {
			m.Fields[i].Name = "" // the generator made it up
		}
	}
	return m
}

// fieldTypes returns the Go types of a message's fields, from NewMessage[Payload].
func (r *tableReader) fieldTypes(constructor ast.Expr, count int) (list []ast.Expr) {
	instance, ok := constructor.(*ast.IndexExpr)
	if !ok || count == 0 {
		return nil
	}
	if count == 1 {
		return []ast.Expr{instance.Index}
	}
	for _, decl := range r.file.Decls {
		decl, ok := decl.(*ast.GenDecl)
		if !ok || len(decl.Specs) != 1 {
			continue
		}
		if spec, ok := decl.Specs[0].(*ast.TypeSpec); ok && spec.Name.Name == types.ExprString(instance.Index) {
			if tuple, ok := spec.Type.(*ast.StructType); ok {
				for _, f := range tuple.Fields.List {
					list = append(list, f.Type)
				}
			}
		}
	}
	return list
}

// addImports records the imports that a payload type needs. The table has the type
// as the protocol wrote it, with qualifiers but no import paths. Each name in it
// is paired with the same name in the generated Go type, whose package is known.
func (r *tableReader) addImports(source string, goType ast.Expr) {
	written, err := parser.ParseExpr(source)
	if err != nil {
		r.damaged = true
		return
	}
	qualifiers, _ := names(written)
	_, resolved := names(goType)
	r.damaged = r.damaged || len(qualifiers) != len(resolved)
	for i, qualifier := range qualifiers {
		if qualifier == "" || r.damaged {
			continue
		}
		pkg := r.pkg.TypesInfo.ObjectOf(resolved[i]).Pkg()
		imp := syntax.Import{Name: qualifier, Path: pkg.Path()}
		if qualifier == pkg.Name() && qualifier == path.Base(imp.Path) {
			imp.Name = ""
		}
		if !slices.Contains(r.imports, imp) {
			r.imports = append(r.imports, imp)
		}
	}
}

// names lists the names in a type, each with its qualifier or "".
func names(t ast.Expr) (qualifiers []string, ids []*ast.Ident) {
	ast.Inspect(t, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.SelectorExpr:
			qualifiers, ids = append(qualifiers, types.ExprString(n.X)), append(ids, n.Sel)
			return false
		case *ast.Ident:
			qualifiers, ids = append(qualifiers, ""), append(ids, n)
		}
		return true
	})
	return qualifiers, ids
}
