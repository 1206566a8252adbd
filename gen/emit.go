package gen

import (
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/theory"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// An emitter writes the declarations of one file.
type emitter struct {
	file     *jen.File
	payloads *payloads
	// global has every name that a declaration of the file may refer to, and
	// declared those of the package's other files.
	global   scope
	declared map[string]declaration
	clashes  map[string]int // how often private has found each preferred name taken

	// For the API being written:
	api    *api
	table  string   // the variable that describes the protocol
	tuples []string // by message, the struct type of a payload with several fields
	binds  []string // by role, the function that adapts role functions
}

// newEmitter returns an emitter that writes to file. It gives each imported package a
// name that hides no predeclared or generated name, and none that a payload uses.
func newEmitter(file *jen.File, space *namespace, p *payloads) *emitter {
	e := &emitter{file: file, payloads: p, global: scope{}, declared: space.declared, clashes: map[string]int{}}
	for _, name := range slices.Concat(types.Universe.Names(), slices.Collect(maps.Keys(space.generated)), slices.Collect(maps.Keys(p.mentioned))) {
		e.global[name] = true
	}
	named := scope{}
	nameImport := func(path, packageName, preferred string) {
		if named[path] {
			return
		}
		named[path] = true
		for jen.IsReservedWord(preferred) || preferred == "_" || preferred == "init" || preferred == "main" {
			preferred += "_"
		}
		if name := e.private(preferred); name == packageName && name == assumedName(path) {
			file.ImportName(path, name)
		} else {
			file.ImportAlias(path, name)
		}
	}
	nameImport("context", "context", "context")
	nameImport(goapi.SessionPath, "session", "session")
	for _, name := range slices.Sorted(maps.Keys(p.imports)) {
		nameImport(p.imports[name].Path, p.imports[name].packageName, p.imports[name].packageName)
	}
	return e
}

// private returns an unused package-level name for something that users never
// mention. If the preferred name is taken, it gets a number.
func (e *emitter) private(preferred string) string {
	for name := preferred; ; name = preferred + "_" + strconv.Itoa(e.clashes[preferred]+1) {
		if _, declared := e.declared[name]; !declared && !e.global[name] {
			e.global[name] = true
			return name
		}
		e.clashes[preferred]++
	}
}

// locals names the parameters and variables of one function, so that none hides a
// type or a package. It has the names of the file, and those that it has given out.
type locals struct{ global, own scope }

func (e *emitter) locals() locals { return locals{e.global, scope{}} }

// fresh takes name, with underscores added until it is not in use.
func (l locals) fresh(name string) string {
	for l.global[name] || l.own[name] {
		name += "_"
	}
	l.own[name] = true
	return name
}

// fields names the fields of m.
func (l locals) fields(m *theory.Message) []string {
	names := make([]string, len(m.Fields))
	for i := range names {
		names[i] = l.fresh(fieldName(m, i))
	}
	return names
}

// emit writes all the declarations of one protocol.
func (e *emitter) emit(a *api) {
	e.api, e.table = a, e.private(unexported(a.name)+"Protocol")
	e.tuples, e.binds = make([]string, len(a.messages)), nil
	for i, m := range a.messages {
		if len(m.Fields) > 1 {
			e.tuples[i] = e.private(unexported(a.name) + a.label(m))
		}
	}
	for _, r := range a.roles {
		e.binds = append(e.binds, e.private("bind"+r.word))
	}
	e.emitRun()
	for _, r := range a.roles {
		e.emitRole(r)
		for s := range a.states(r) {
			e.emitState(s)
		}
	}
	e.emitRehearse()
	e.emitTable()
}

// declare starts a declaration below a doc comment of the given paragraphs.
func (e *emitter) declare(paragraphs ...string) *jen.Statement {
	e.file.Line()
	for _, line := range comment(paragraphs...) {
		e.file.Add(line)
	}
	return e.file.Add()
}

// rt returns a name that the runtime declares.
func rt(name string) *jen.Statement { return jen.Qual(goapi.SessionPath, name) }

func ids(names []string) []jen.Code {
	list := make([]jen.Code, len(names))
	for i, name := range names {
		list[i] = jen.Id(name)
	}
	return list
}

// onLines is a list with one item on each line.
func onLines(open, close string, items ...jen.Code) *jen.Statement {
	return jen.Custom(jen.Options{Open: open, Close: close, Separator: ",", Multi: true}, items...)
}

// params declares the fields of m under the given names, each as a slice if
// they come from a family.
func (e *emitter) params(m *theory.Message, names []string, slice bool) []jen.Code {
	list := make([]jen.Code, len(names))
	for i, name := range names {
		if list[i] = jen.Id(name).Add(e.fieldType(m, i, slice)); i+1 < len(names) && m.Fields[i+1].Type == m.Fields[i].Type {
			list[i] = jen.Id(name)
		}
	}
	return list
}

// fieldType returns the type of a field of m, or a slice of that type.
func (e *emitter) fieldType(m *theory.Message, i int, slice bool) *jen.Statement {
	if slice {
		return jen.Index().Add(e.payloads.code(m.Fields[i].Type))
	}
	return e.payloads.code(m.Fields[i].Type)
}

// payloadType is the one Go type that carries all the fields of m.
func (e *emitter) payloadType(m *theory.Message) *jen.Statement {
	switch len(m.Fields) {
	case 0:
		return jen.Struct()
	case 1:
		return e.fieldType(m, 0, false)
	}
	return jen.Id(e.tuples[e.api.messageOf[m.String()]])
}

// pack makes the payload of m from variables.
func (e *emitter) pack(m *theory.Message, names []string) *jen.Statement {
	if len(names) == 1 {
		return jen.Id(names[0])
	}
	return e.payloadType(m).Values(ids(names)...)
}

// unpack returns the fields of m from a payload, or from a slice of them.
func (e *emitter) unpack(m *theory.Message, payload string, slice bool) []jen.Code {
	if len(m.Fields) == 1 {
		return []jen.Code{jen.Id(payload)}
	}
	var fields []jen.Code
	for i, name := range e.api.structFields(e.api.messages[e.api.messageOf[m.String()]]) {
		field := jen.Id(payload).Dot(name)
		if slice {
			field = rt("Column").Call(jen.Id(payload),
				jen.Func().Params(jen.Id(payload).Add(e.payloadType(m))).Add(e.fieldType(m, i, false)).Block(jen.Return(field)))
		}
		fields = append(fields, field)
	}
	return fields
}

// commentWidth is where the sentences that the generator writes are wrapped.
const commentWidth = 77

// directive matches what staticcheck takes for a misspelt compiler directive.
var directive = regexp.MustCompile(`^(\s*go:)([a-z])`)

// comment returns the lines of a doc comment. Its first paragraph is wrapped;
// the others are the user's, and keep their lines.
func comment(paragraphs ...string) []jen.Code {
	lines := []string{""}
	for _, word := range strings.Fields(paragraphs[0]) {
		if last := &lines[len(lines)-1]; *last == "" || len(*last)+len(word) < commentWidth {
			*last = strings.TrimSpace(*last + " " + word)
		} else {
			lines = append(lines, word)
		}
	}
	for _, p := range paragraphs[1:] {
		if p != "" {
			lines = append(append(lines, ""), strings.Split(p, "\n")...)
		}
	}
	code := make([]jen.Code, len(lines))
	for i, line := range lines {
		// Go forbids a byte-order mark here, and takes "+build" for a constraint.
		line = strings.NewReplacer("\ufeff", "", "+build", "+ build").Replace(line)
		line = directive.ReplaceAllString(line, "$1 $2")
		code[i] = jen.Comment(strings.TrimRight("// "+line, " "))
	}
	return code
}
