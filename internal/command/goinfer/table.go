package goinfer

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A protocol is a generated API, read back from its session.Protocol table.
type protocol struct {
	name    string
	pkg     *packages.Package
	file    *ast.File
	roles   []*role
	imports []syntax.Import
	// rolesStruct is <Protocol>Roles, which has a field for each role's function.
	rolesStruct types.Type
	// runFuncs has the generated functions that start a session. Each maps to the
	// role whose function it takes, or to nil if it takes a rolesStruct.
	runFuncs map[*types.Func]*role
}

// convertsToRoles reports whether t is a struct with the fields of p.rolesStruct.
func (p *protocol) convertsToRoles(t types.Type) bool {
	return types.IdenticalIgnoreTags(t.Underlying(), p.rolesStruct.Underlying())
}

// A role is a declared local type, and the functions that play it.
type role struct {
	theory.Role
	declared   []theory.Node
	states     []types.Type // by node
	afterBlock map[int]int  // by the node that enters an each block, the node that follows it
	signature  types.Type   // of a function that plays it
	pos        token.Pos    // of its Run function

	funcs  []abstractValue
	starts []*state // the first state of each of funcs
}

// readProtocols returns the protocols that are generated in pkg.
func readProtocols(pkg *packages.Package) (list []*protocol, err error) {
	for _, file := range pkg.Syntax {
		if !ast.IsGenerated(file) {
			continue
		}
		for n := range ast.Preorder(file) {
			spec, ok := n.(*ast.ValueSpec)
			if !ok || len(spec.Values) != 1 {
				continue
			}
			if address, ok := spec.Values[0].(*ast.UnaryExpr); ok && goapi.IsRuntime(pkg.TypesInfo.TypeOf(address.X), goapi.ProtocolType) {
				r := tableReader{protocol: &protocol{pkg: pkg, file: file, runFuncs: map[*types.Func]*role{}}}
				r.read(pkg.TypesInfo.Defs[spec.Names[0]], address.X)
				if r.damaged {
					return nil, fmt.Errorf("%s is not as mpstgen generates it: run go generate", pkg.Fset.File(file.Pos()).Name())
				}
				list = append(list, r.protocol)
			}
		}
	}
	return list, nil
}

// A tableReader reads a protocol from the syntax of its table. It sets damaged at
// anything that the generator would not have written, as after an edit by hand;
// what it has read is then not to be used.
type tableReader struct {
	*protocol
	damaged bool
}

// field returns the value of a key in a composite literal, or nil.
func field(literal ast.Expr, key string) ast.Expr {
	for _, element := range elements(literal) {
		if pair, ok := element.(*ast.KeyValueExpr); ok && types.ExprString(pair.Key) == key {
			return pair.Value
		}
	}
	return nil
}

// elements returns the elements of a composite literal, or nil for anything else.
func elements(literal ast.Expr) []ast.Expr {
	if literal, ok := literal.(*ast.CompositeLit); ok {
		return literal.Elts
	}
	return nil
}

// valueOf returns the constant e. A key that is left out gives the zero value.
func valueOf[T string | int64 | bool](r *tableReader, e ast.Expr) (value T) {
	if e == nil {
		return value
	}
	known := r.pkg.TypesInfo.Types[e].Value
	if known == nil {
		r.damaged = true
		return value
	}
	value, _ = constant.Val(known).(T)
	return value
}

// index returns the constant e, which must be an index into a list of that length.
func (r *tableReader) index(e ast.Expr, length int) int {
	i := int(valueOf[int64](r, e))
	r.damaged = r.damaged || i < 0 || i >= length
	return i
}

// read reads the table, which is the value of the variable.
func (r *tableReader) read(variable types.Object, table ast.Expr) {
	r.name = valueOf[string](r, field(table, "Name"))
	var messages []*theory.Message
	for _, e := range elements(field(table, "Messages")) {
		messages = append(messages, r.readMessage(e))
	}
	roles := elements(field(table, "Roles"))
	for _, e := range roles {
		self := &role{afterBlock: map[int]int{}}
		self.Name, self.Family, self.Optional = valueOf[string](r, field(e, "Name")), valueOf[bool](r, field(e, "Family")), valueOf[bool](r, field(e, "Optional"))
		r.roles = append(r.roles, self)
	}
	r.findRunFuncs(variable)
	for i := 0; i < len(roles) && !r.damaged; i++ {
		r.readStates(r.roles[i], elements(field(roles[i], "States")), messages)
	}
}

// findRunFuncs finds the functions that pass the table to the runtime.
func (r *tableReader) findRunFuncs(table types.Object) {
	info := r.pkg.TypesInfo
	for _, decl := range r.file.Decls {
		fn, ok := decl.(*ast.FuncDecl)
		if !ok {
			continue
		}
		for n := range ast.Preorder(fn) {
			call, ok := n.(*ast.CallExpr)
			if !ok || len(call.Args) < 3 {
				continue
			}
			if id, ok := call.Args[1].(*ast.Ident); !ok || info.Uses[id] != table {
				continue
			}
			runFunc := info.Defs[fn.Name].(*types.Func)
			r.runFuncs[runFunc] = nil
			if info.Types[call.Args[2]].Value != nil {
				if i := r.index(call.Args[2], len(r.roles)); !r.damaged {
					r.runFuncs[runFunc], r.roles[i].signature = r.roles[i], runFunc.Signature().Params().At(2).Type()
					r.roles[i].pos = cmp.Or(r.roles[i].pos, runFunc.Pos())
				}
			} else if typeutil.Callee(info, call).Name() == goapi.RunFunc {
				r.rolesStruct = runFunc.Signature().Params().At(1).Type()
			}
		}
	}
	r.damaged = r.damaged || r.rolesStruct == nil || slices.ContainsFunc(r.roles, func(self *role) bool { return self.signature == nil })
}
