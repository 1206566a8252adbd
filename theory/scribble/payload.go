package scribble

import (
	"cmp"
	"go/types"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// blank is the label that a message with no label gets.
const blank = "_"

// javaTypes maps Java's primitive types and their classes, in lower case, to Go's.
// Java's
// int is Go's int, which is wider but is what a Go program counts in.
var javaTypes = map[string]string{
	"int": "int", "integer": "int", "long": "int64", "short": "int16", "byte": "byte",
	"float": "float32", "double": "float64", "boolean": "bool",
	"char": "rune", "character": "rune", "string": "string", "void": "struct{}",
}

// basicType returns the Go type for a basic type of a language, or an array of
// one, and otherwise "".
func basicType(schema, external string) string {
	element := strings.TrimRight(external, "[]")
	dimensions := strings.Repeat("[]", strings.Count(external, "[]"))
	goType, _ := scan.BasicType(element)
	switch strings.ToLower(schema) {
	case "java":
		goType = javaTypes[strings.ToLower(strings.TrimPrefix(element, "java.lang."))]
	case "typescript", "javascript":
		if element == "number" {
			goType = "float64"
		}
	case "go", "golang":
		element = strings.TrimLeft(element, "[]")
		if _, ok := types.Universe.Lookup(element).(*types.TypeName); ok {
			goType = element
		}
	}
	if goType == "" {
		return ""
	}
	return dimensions + goType
}

// local returns a name without its module, and whether that is m or left out.
func (m *module) local(name string) (string, bool) {
	dot := strings.LastIndexByte(name, '.')
	if dot < 0 {
		return name, true
	}
	return name[dot+1:], strings.HasSuffix("."+m.name, "."+name[:dot])
}

// goType returns the type that a name stands for in f.
func (x *expansion) goType(name syntax.Ident, f *frame) string {
	if i, ok := f.protocol.paramIndex[name.Text]; ok && f.args != nil {
		return f.args[i].Fields[0].Type
	}
	simple, here := x.module.local(name.Text)
	if a := x.module.aliases[simple]; a != nil && here {
		return a.goType
	}
	if goType := cmp.Or(basicType("", name.Text), basicType("java", name.Text)); goType != "" {
		return goType
	}
	return x.faults.GoName(syntax.Ident{Text: simple, Pos: name.Pos})
}

// message returns what m stands for in f. A sig is a label and a class at once,
// so it carries the Go type of its own name.
func (x *expansion) message(m *message, f *frame) *theory.Message {
	label, here := x.module.local(m.label.Text)
	out := &theory.Message{Label: cmp.Or(label, blank), Pos: m.label.Pos}
	if i, ok := f.protocol.paramIndex[m.label.Text]; ok && m.bare && f.args != nil {
		out.Label, out.Fields = f.args[i].Label, f.args[i].Fields
	} else if a := x.module.aliases[label]; a != nil && m.bare && here {
		out.Fields = []theory.Field{{Type: a.goType, Pos: m.label.Pos}}
	}
	// Go names all the fields of a list, or none.
	unnamed := ""
	if slices.ContainsFunc(m.fields, func(f field) bool { return f.name != "" }) {
		unnamed = "_"
	}
	for _, field := range m.fields {
		out.Fields = append(out.Fields, theory.Field{Name: cmp.Or(field.name, unnamed), Type: x.goType(field.typ, f), Pos: field.typ.Pos})
	}
	for _, field := range out.Fields {
		x.spend(1 + (len(field.Name)+len(field.Type))/inline.BytesPerStep)
	}
	return out
}

// makeValueMessages turns a message into a value message if it has no label, one
// unnamed field, and no other branch beside it. Projection cannot merge a value
// message with a labelled one. So the label is kept where a third role may have to
// merge branches, and the same sender also sends that receiver labels.
func makeValueMessages(t *theory.Type, roles int) {
	isValue := func(n theory.Node) bool {
		if len(n.Branches) != 1 {
			return false
		}
		m := n.Branches[0]
		return m.Label == blank && len(m.Fields) == 1 && m.Fields[0].Name == ""
	}
	merges, labelled := false, map[[2]string]bool{}
	for _, n := range t.Nodes {
		merges = merges || roles > 2 && len(n.Branches) > 1
		if !isValue(n) {
			for i := range n.Branches {
				labelled[[2]string{n.From, n.Step(i).To}] = true
			}
		}
	}
	for _, n := range t.Nodes {
		if isValue(n) && !(merges && labelled[[2]string{n.From, n.To}]) {
			value := *n.Branches[0].Message
			value.Label, n.Branches[0].Message = "", &value
		}
	}
}
