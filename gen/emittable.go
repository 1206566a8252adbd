package gen

import (
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/theory"
)

// runtimeVersion returns the session.Version that the code of a needs. It is the
// lowest that has all that the code uses, so that regenerating forces no upgrade.
func (a *api) runtimeVersion() int {
	needsSecond := func(s machine.State) bool { return s.Has(machine.Lost) || s.Has(machine.Each) || len(s.Peers()) > 1 }
	if a.versions != nil || slices.ContainsFunc(a.roles, func(r *role) bool { return r.Optional || slices.ContainsFunc(r.States, needsSecond) }) {
		return 2
	}
	return 1
}

// emitTable writes the description of the protocol that the runtime follows.
func (e *emitter) emitTable() {
	a := e.api
	version := e.private(unexported(a.name) + "RuntimeVersion")
	e.declare(version + " is the version of package session that this code needs.").Const().Id(version).Op("=").Lit(a.runtimeVersion())
	e.declare("If the compiler reports an overflow here, package session is too old for this file: update the mpstgen module in go.mod.").
		Const().Id("_").Uint().Op("=").Add(rt("Version")).Op("-").Id(version)

	var roles, messages []jen.Code
	for i, m := range a.messages {
		var members []jen.Code
		for j, name := range a.structFields(m) {
			members = append(members, jen.Id(name).Add(e.fieldType(m, j, false)))
		}
		args := []jen.Code{jen.Lit(m.Label)}
		for _, field := range fieldEntries(m) {
			args = append(args, rt("Field").Add(field))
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
		if r.Optional {
			fields = append(fields, keyed("Optional", jen.True()))
		}
		var states []jen.Code
		for state := range r.States {
			states = append(states, a.stateEntry(r, state))
		}
		roles = append(roles, jen.Values(append(fields, keyed("States", jen.Index().Add(rt("State"), onLines("{", "}", states...))))...))
	}
	table := []jen.Code{
		keyed("Name", jen.Lit(a.locals.Name)),
		keyed("Fingerprint", jen.Lit(machine.Fingerprint(a.locals))),
		keyed("Roles", jen.Index().Add(rt("Role"), onLines("{", "}", roles...))),
		keyed("Messages", jen.Index().Add(rt("Message"), onLines("{", "}", messages...))),
	}
	var versions []jen.Code
	for i := range a.versions {
		versions = append(versions, e.versionEntry(i))
	}
	if versions != nil {
		table = append(table, keyed("Versions", jen.Index().Add(rt("ProtocolVersion"), onLines("{", "}", versions...))))
	}
	e.file.Line().Var().Id(e.table).Op("=").Op("&").Add(rt(goapi.ProtocolType), onLines("{", "}", table...))
}

// fieldEntries returns each field of m as the braces of a session.Field.
func fieldEntries(m *theory.Message) []jen.Code {
	var entries []jen.Code
	for i, f := range m.Fields {
		entries = append(entries, jen.Values(keyed("Name", jen.Lit(fieldName(m, i))), keyed("Type", jen.Lit(f.Type))))
	}
	return entries
}

// stateEntry returns a state of r as a session.State.
func (a *api) stateEntry(r *role, state int) jen.Code {
	s := &r.States[state]
	fields := []jen.Code{keyed("Name", jen.Lit(r.names[state][0].id))}
	if s.IsEnd() {
		return jen.Values(fields...)
	}
	if s.Has(machine.Send) {
		fields = append(fields, keyed("Send", jen.True()))
	}
	peer, several := a.peerEntry(s.Transitions[0].Peer), len(s.Peers()) > 1
	if several {
		peer = rt("SeveralPeers")
	}
	var branches []jen.Code
	for _, t := range s.Transitions {
		var branch []jen.Code
		switch t.Kind {
		case machine.Lost:
			branch = append(branch, keyed("Kind", rt("IfLost")))
		case machine.Closed:
			branch = append(branch, keyed("Kind", rt("IfClosed")))
		case machine.Each:
			branch = append(branch, keyed("Kind", rt("EachMember")), keyed("Body", jen.Lit(t.Body)))
		default:
			branch = append(branch, keyed("Message", jen.Lit(a.messageOf[t.Message.String()])))
		}
		branch = append(branch, keyed("Next", jen.Lit(t.Next)))
		if several && t.IsMessage() {
			branch = append(branch, keyed("Peer", a.peerEntry(t.Peer)))
		}
		branches = append(branches, jen.Values(branch...))
	}
	return jen.Values(append(fields, keyed("Peer", peer), keyed("Branches", jen.Index().Add(rt("Branch")).Values(branches...)))...)
}

// peerEntry returns the index of a role, or -1 for one that a context names but lacks.
func (a *api) peerEntry(name string) jen.Code {
	if r := a.byName[name]; r != nil {
		return jen.Lit(r.index)
	}
	return jen.Lit(-1)
}

// keyed is an element of a composite literal. Unlike a jen.Dict, a list of them
// keeps its order and stays on one line.
func keyed(key string, value jen.Code) jen.Code { return jen.Id(key).Op(":").Add(value) }
