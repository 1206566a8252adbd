package scan

import (
	"go/token"
	"strings"

	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// basicTypes maps the names that nuscr and mpstk give to basic types, in lower
// case, to Go's.
var basicTypes = map[string]string{
	"int": "int", "integer": "int", "long": "int64", "nat": "uint",
	"float": "float64", "double": "float64",
	"bool": "bool", "boolean": "bool",
	"string": "string", "str": "string", "char": "rune", "bytes": "[]byte",
	"unit": "struct{}",
}

// BasicType returns the Go type for the name of a basic type, which may start with
// a capital. It reports false for any other name.
func BasicType(name string) (string, bool) {
	if name == "" {
		return "", false
	}
	goType, ok := basicTypes[strings.ToLower(name[:1])+name[1:]]
	return goType, ok
}

// Faults collects the diagnostics of a file, and checks the names that go into Go.
type Faults struct{ fault.List }

// GoName returns a name of a type or a field, with _ in front if it is a Go
// keyword or starts with a digit.
func (f *Faults) GoName(name syntax.Ident) string {
	if token.IsIdentifier(name.Text) {
		return name.Text
	}
	if !token.IsIdentifier("_" + name.Text) {
		f.Errorf(fault.Payload, name.Pos, "%s cannot be a name in Go", name.Text).Hint = "use letters, digits and _"
	}
	return "_" + name.Text
}
