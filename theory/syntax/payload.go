package syntax

import (
	"go/ast"
	gotoken "go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ast/astutil"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// fields reads the Go parameter list that a group encloses.
func (p *parser) fields(group token) ([]theory.Field, *Layout) {
	s := &snippet{code: group.text, start: group.inside()}
	fn, ok := p.goExpr(s, "func(", ")", "a Go parameter list").(*ast.FuncType)
	if !ok {
		return nil, nil
	}
	var fields []theory.Field
	starts := make([]theory.Pos, 0, 8)
	named := map[string]bool{}
	for _, f := range fn.Params.List {
		orderHint := ""
		if swapped := swappedField(f); swapped != "" {
			orderHint = "the name comes first, as in Go: write " + swapped
			p.faults.Warnf(fault.FieldOrder, s.at(f.Pos()), "this field is named %s and has the type %s", f.Names[0], f.Type).Hint = orderHint
		}
		for _, name := range f.Names {
			if named[name.Name] && name.Name != "_" {
				p.faults.Errorf(fault.Payload, s.at(name.Pos()), "field %s is repeated", name.Name).Hint = orderHint
			}
			named[name.Name], starts = true, append(starts, s.at(name.Pos()))
		}
		for n := range ast.Preorder(f.Type) {
			switch n.(type) {
			case *ast.CompositeLit, *ast.FuncLit: // typeString would abbreviate it
				p.faults.Errorf(fault.Payload, s.at(n.Pos()), "a payload type cannot hold a composite or function literal").Hint = "give the type a name in Go"
				return nil, nil
			}
		}
		field := theory.Field{Pos: s.at(f.Type.Pos()), Type: typeString(f.Type)}
		if _, ok := f.Type.(*ast.Ellipsis); ok {
			p.faults.Errorf(fault.Payload, field.Pos, "a payload cannot be variadic").Hint = "use a slice"
		}
		if f.Names == nil {
			fields, starts = append(fields, field), append(starts, field.Pos)
		}
		for _, name := range f.Names {
			field.Name = name.Name
			fields = append(fields, field)
		}
	}
	return fields, group.layout(starts)
}

// valueType reads the type of a value message.
func (p *parser) valueType(group token) []theory.Field {
	known := p.faults.Count()
	fields, _ := p.fields(group)
	if p.faults.Count() == known && (len(fields) != 1 || fields[0].Name != "") {
		p.faults.Errorf(fault.Payload, group.pos, "a value message has exactly one type, as in [int]").
			Hint = "give the message a label to name its fields, as in Add(x, y int)"
	}
	return fields
}

// variable reads Name [ Type ].
func (p *parser) variable(group token) []theory.Field {
	known := p.faults.Count()
	fields, _ := p.fields(group)
	if len(fields) == 1 && fields[0].Name == "" {
		fields[0].Name, fields[0].Type = fields[0].Type, ""
	}
	if p.faults.Count() == known && (len(fields) != 1 || !gotoken.IsIdentifier(fields[0].Name)) {
		p.faults.Errorf(fault.Payload, group.pos, "expected one variable, as in [x] or [x int]")
	}
	return fields
}

// typeString prints a type on one line, in one layout. It changes expr.
func typeString(expr ast.Expr) string {
	// ExprString drops struct tags, though they are part of a type.
	return types.ExprString(astutil.Apply(expr, nil, func(c *astutil.Cursor) bool {
		if f, ok := c.Node().(*ast.Field); ok && f.Tag != nil {
			f.Type = ast.NewIdent(types.ExprString(f.Type) + " " + f.Tag.Value)
		}
		return true
	}).(ast.Expr))
}

// paperSorts maps the paper's base types to Go's.
var paperSorts = map[string]string{"float": "float64", "nat": "uint"}

// goType returns a type with the paper's sorts replaced.
func goType(written string) string {
	if sort, ok := paperSorts[written]; ok {
		return sort
	}
	if !strings.Contains(written, "float") && !strings.Contains(written, "nat") {
		return written
	}
	expr, err := parseGo(written)
	if err != nil {
		return written
	}
	astutil.Apply(expr, func(c *astutil.Cursor) bool {
		if id, ok := c.Node().(*ast.Ident); ok && paperSorts[id.Name] != "" && c.Name() != "Names" {
			id.Name = paperSorts[id.Name]
		}
		_, qualified := c.Node().(*ast.SelectorExpr)
		return !qualified
	}, nil)
	return typeString(expr)
}
