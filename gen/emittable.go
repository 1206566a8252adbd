package gen

import (
	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// runtimeVersion is the session.Version that generated code needs. Raise it
// only when the code uses something that older runtimes lack.
const runtimeVersion = 1

// emitTable writes the description of the protocol that the runtime follows.
func (e *emitter) emitTable() {
	a := e.api
	version := e.private(unexported(a.word) + "RuntimeVersion")
	e.declare(version + " is the version of package session that this code needs.").Const().Id(version).Op("=").Lit(runtimeVersion)
	e.declare("If this overflows, update the mpstgen module in go.mod.").Const().Id("_").Uint().Op("=").Add(rt("Version")).Op("-").Id(version)

	var roles, messages []jen.Code
	for i, m := range a.messages {
		args := []jen.Code{jen.Lit(m.Label)}
		var members []jen.Code
		for j, name := range structFields(m) {
			members = append(members, jen.Id(name).Add(e.fieldType(m, j, false)))
			args = append(args, rt("Field").Values(keyed("Name", jen.Lit(fieldName(m, j))), keyed("Type", jen.Lit(m.Fields[j].Type))))
		}
		if e.tuples[i] != "" {
			e.file.Line().Type().Id(e.tuples[i]).Struct(members...)
		}
		messages = append(messages, rt("NewMessage").Types(e.payloadType(m)).Call(args...))
	}
	for _, r := range a.roles {
		fields := []jen.Code{keyed("Name", jen.Lit(r.Name))}
		if r.Family {
			fields = append(fields, keyed("Family", jen.True()))
		}
		var states []jen.Code
		for node := range r.nodes {
			states = append(states, e.stateEntry(r, node))
		}
		roles = append(roles, jen.Values(append(fields, keyed("States", jen.Index().Add(rt("State"), onLines("{", "}", states...))))...))
	}
	e.file.Line().Var().Id(e.table).Op("=").Op("&").Add(rt(goapi.ProtocolType), onLines("{", "}",
		keyed("Name", jen.Lit(a.locals.Name)),
		keyed("Fingerprint", jen.Lit(fingerprint(a.locals))),
		keyed("Roles", jen.Index().Add(rt("Role"), onLines("{", "}", roles...))),
		keyed("Messages", jen.Index().Add(rt("Message"), onLines("{", "}", messages...))),
	))
}

func (e *emitter) stateEntry(r *role, node int) jen.Code {
	fields := []jen.Code{keyed("Name", jen.Lit(r.names[node][0].id))}
	if r.nodes[node].IsEnd() {
		return jen.Values(fields...)
	}
	if r.sends(node) {
		fields = append(fields, keyed("Send", jen.True()))
	}
	peer := -1
	if p := e.api.byName[r.peer(node)]; p != nil {
		peer = p.index
	}
	var branches []jen.Code
	for _, b := range r.nodes[node].Branches {
		branches = append(branches, jen.Values(keyed("Message", jen.Lit(e.api.messageOf[b.String()])), keyed("Next", jen.Lit(b.Next))))
	}
	return jen.Values(append(fields, keyed("Peer", jen.Lit(peer)), keyed("Branches", jen.Index().Add(rt("Branch")).Values(branches...)))...)
}

// keyed is an element of a composite literal. Unlike a jen.Dict, a list of them
// keeps its order and stays on one line.
func keyed(key string, value jen.Code) jen.Code { return jen.Id(key).Op(":").Add(value) }
