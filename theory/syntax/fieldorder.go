package syntax

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// otherBasicTypes holds the basic types of C, Java and the like that Go lacks, in
// lower case.
var otherBasicTypes = strings.Fields("boolean char double integer long short str")

// isBasicType reports whether a word, in any case, names a basic type.
func isBasicType(word string) bool {
	word = strings.ToLower(word)
	name, _ := types.Universe.Lookup(word).(*types.TypeName)
	return name != nil && !types.IsInterface(name.Type()) || paperSorts[word] != "" || slices.Contains(otherBasicTypes, word)
}

// swappedField returns "name type" for a field that seems to be written as "type
// name", as in C or Java, and otherwise "". Go reads "string name" as a field called
// string, and would refuse it only when it looks for a type called name.
func swappedField(f *ast.Field) string {
	typ, ok := f.Type.(*ast.Ident)
	if !ok || len(f.Names) != 1 || typ.IsExported() || isBasicType(typ.Name) || types.Universe.Lookup(typ.Name) != nil {
		return ""
	}
	if name := f.Names[0].Name; isBasicType(name) || name != typ.Name && strings.EqualFold(name, typ.Name) {
		return typ.Name + " " + name
	}
	return ""
}
