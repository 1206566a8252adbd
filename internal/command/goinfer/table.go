package goinfer

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"slices"
	"strings"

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
	declared  []theory.Node
	states    []types.Type // by node
	signature types.Type   // of a function that plays it
	pos       token.Pos    // of its Run function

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
		r.roles = append(r.roles, &role{Role: theory.Role{Name: valueOf[string](r, field(e, "Name")), Family: valueOf[bool](r, field(e, "Family"))}})
	}
	r.findRunFuncs(variable)
	for i := 0; i < len(roles) && !r.damaged; i++ {
		r.readStates(r.roles[i], elements(field(roles[i], "States")), messages)
	}
}

// readStates reads the declared type of one role.
func (r *tableReader) readStates(self *role, states []ast.Expr, messages []*theory.Message) {
	start := types.TypeString(self.signature.(*types.Signature).Params().At(1).Type(), func(*types.Package) string { return "" })
	r.damaged = r.damaged || states == nil
	for _, e := range states {
		name := valueOf[string](r, field(e, "Name"))
		object := r.pkg.Types.Scope().Lookup(name)
		var node theory.Node
		for _, b := range elements(field(e, "Branches")) {
			message, next := r.index(field(b, "Message"), len(messages)), r.index(field(b, "Next"), len(states))
			if !r.damaged {
				node.Branches = append(node.Branches, theory.Branch{Message: messages[message], Next: next})
			}
		}
		r.damaged = r.damaged || object == nil
		if r.damaged {
			return
		}
		if !node.IsEnd() {
			node.From, node.To = r.peerName(valueOf[int64](r, field(e, "Peer"))), self.Name
			if valueOf[bool](r, field(e, "Send")) {
				node.From, node.To = node.To, node.From
			}
			if short := strings.TrimPrefix(name, strings.TrimSuffix(start, "Start")); short != "" {
				node.Names = []theory.Name{{Text: short}}
			}
		}
		self.declared, self.states = append(self.declared, node), append(self.states, object.Type())
	}
}

// peerName returns the name of the role at index. A context may name a peer that
// it does not declare. The table has no name for that one, so this makes one up.
func (r *tableReader) peerName(index int64) string {
	if 0 <= index && int(index) < len(r.roles) {
		return r.roles[index].Name
	}
	name := "nobody"
	for slices.ContainsFunc(r.roles, func(other *role) bool { return other.Name == name }) {
		name += "_"
	}
	return name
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
			} else if typeutil.Callee(info, call).Name() == "Run" {
				r.rolesStruct = runFunc.Signature().Params().At(1).Type()
			}
		}
	}
	r.damaged = r.damaged || r.rolesStruct == nil || slices.ContainsFunc(r.roles, func(self *role) bool { return self.signature == nil })
}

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
		named = named || name != "value" && name != fmt.Sprint("value", i+1)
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
