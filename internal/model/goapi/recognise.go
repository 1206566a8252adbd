package goapi

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// UsesSession reports whether pkg imports the runtime, directly or not.
func UsesSession(pkg *types.Package) bool {
	seen := map[*types.Package]bool{}
	var visit func(*types.Package) bool
	visit = func(p *types.Package) bool {
		if seen[p] {
			return false
		}
		seen[p] = true
		return p.Path() == SessionPath || slices.ContainsFunc(p.Imports(), visit)
	}
	return slices.ContainsFunc(pkg.Imports(), visit)
}

// IsRuntime reports whether t is the runtime's type of that name.
func IsRuntime(t types.Type, name string) bool {
	n, ok := types.Unalias(t).(*types.Named)
	return ok && n.Obj().Name() == name && n.Obj().Pkg() != nil && n.Obj().Pkg().Path() == SessionPath
}

// State returns the declaration of t if it is a state, and otherwise nil.
func State(t types.Type) *types.TypeName {
	n, s := namedStruct(t)
	if s != nil && s.NumFields() == 1 && IsRuntime(s.Field(0).Type(), TokenType) && s.Field(0).Name() == TokenField(n.Obj().Name()) {
		return n.Obj()
	}
	return nil
}

func namedStruct(t types.Type) (*types.Named, *types.Struct) {
	n, ok := types.Unalias(t).(*types.Named)
	if !ok {
		return nil, nil
	}
	s, _ := n.Underlying().(*types.Struct)
	return n, s
}

// Next returns the state that follows t if t is the struct of a case, and
// otherwise nil.
func Next(t types.Type) *types.TypeName {
	n, s := namedStruct(t)
	if s == nil || s.NumFields() == 0 || s.Field(s.NumFields()-1).Name() != NextField {
		return nil
	}
	for m := range n.Methods() {
		if state, ok := strings.CutPrefix(m.Name(), markerPrefix); ok && strings.HasPrefix(n.Obj().Name(), state) {
			return State(s.Field(s.NumFields() - 1).Type())
		}
	}
	return nil
}

// Chooser returns the state whose Recv returns t, if t is the interface of a
// state's cases, and otherwise nil.
func Chooser(t types.Type) *types.TypeName {
	n, ok := types.Unalias(t).(*types.Named)
	if !ok || !types.IsInterface(n) || n.Obj().Pkg() == nil {
		return nil
	}
	if name, ok := strings.CutPrefix(n.Obj().Name(), oneOfPrefix); ok {
		if state := n.Obj().Pkg().Scope().Lookup(name); state != nil {
			return State(state.Type())
		}
	}
	return nil
}

// Messages returns the cases that implement oneOf, in source order. They include
// the cases for a lost peer and for a closed state.
func Messages(oneOf types.Type) []*types.TypeName {
	state := Chooser(oneOf)
	scope := state.Pkg().Scope()
	var list []*types.TypeName
	for _, name := range scope.Names() {
		if !strings.HasPrefix(name, state.Name()) {
			continue
		}
		m, ok := scope.Lookup(name).(*types.TypeName)
		if ok && !m.IsAlias() && Next(m.Type()) != nil && types.AssignableTo(m.Type(), oneOf) {
			list = append(list, m)
		}
	}
	slices.SortFunc(list, func(a, b *types.TypeName) int { return cmp.Compare(a.Pos(), b.Pos()) })
	return list
}

// IsMove reports whether fn is a generated method of a state, or a Match or Loop
// function. Users may add methods to a state too, but only in another file.
func IsMove(fset *token.FileSet, fn *types.Func) bool {
	subject := fn.Signature().Recv()
	if params := fn.Signature().Params(); subject == nil && params.Len() > 0 {
		subject = params.At(0)
	}
	if subject == nil {
		return false
	}
	state := State(subject.Type())
	return state != nil && SameFile(fset, state.Pos(), fn.Pos())
}

// SameFile reports whether two positions are in one file.
func SameFile(fset *token.FileSet, a, b token.Pos) bool {
	return a.IsValid() && b.IsValid() && fset.File(a).Name() == fset.File(b).Name()
}

// IsEnd reports whether state allows no move.
func IsEnd(fset *token.FileSet, state *types.TypeName) bool {
	for m := range state.Type().(*types.Named).Methods() {
		if IsMove(fset, m) {
			return false
		}
	}
	return true
}

// Prints reports whether fn is in a standard package that only formats the values
// that it is given. Passing a state to such a function makes no move.
func Prints(fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && slices.Contains([]string{"fmt", "log", "log/slog", "testing"}, fn.Pkg().Path())
}
