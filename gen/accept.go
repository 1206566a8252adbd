package gen

import (
	"path/filepath"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A Version is another version of a protocol, whose processes the generated code
// shares sessions with where that is safe.
type Version struct {
	// Source is the name of the version's file, for errors at run time.
	Source string
	// Locals holds the types that the version's own code was generated from.
	Locals *theory.Context
	// Imports are the Go imports of its file.
	Imports []syntax.Import
}

// A knownVersion is a version with what the generated code must know about it: which
// roles fit it, and how its messages differ.
type knownVersion struct {
	Version
	version.Entry
}

// planVersions returns the versions that the code for p knows: first its own, from the
// file named source, and then those that it accepts. It returns nil if p accepts none.
func planVersions(p Protocol, source string) ([]knownVersion, error) {
	if len(p.Accepts) == 0 {
		return nil, nil
	}
	versions := slices.Concat([]Version{{Source: source, Locals: p.Locals}}, p.Accepts)
	var contexts []*theory.Context
	for _, v := range versions {
		contexts = append(contexts, v.Locals)
	}
	entries, err := version.Table(contexts)
	var known []knownVersion
	for i, entry := range entries {
		known = append(known, knownVersion{versions[i], entry})
	}
	return known, err
}

// droppedFields returns the fields that v has and the API lacks. A process of that
// version expects them, so the generated code needs their types to send zeros.
func (v knownVersion) droppedFields() []theory.Field {
	var fields []theory.Field
	for _, l := range v.Layouts {
		for i, ours := range l.Fields {
			if ours < 0 {
				fields = append(fields, l.Theirs.Fields[i])
			}
		}
	}
	return fields
}

// versionEntry returns the Go literal of the session.ProtocolVersion for version i.
// Version 0 is the API's own, whose messages and roles the runtime has already.
func (e *emitter) versionEntry(i int) jen.Code {
	a, v := e.api, e.api.versions[i]
	fields := []jen.Code{keyed("Source", jen.Lit(filepath.Base(v.Source))), keyed("Fingerprint", jen.Lit(machine.Fingerprint(v.Locals)))}
	addList := func(key, elementType string, elements []jen.Code) {
		if elements != nil {
			fields = append(fields, keyed(key, jen.Index().Add(rt(elementType), onLines("{", "}", elements...))))
		}
	}
	var signatures, pairs, misfits, layouts []jen.Code
	if i > 0 {
		var machines []*machine.Machine
		for j, r := range v.Locals.Roles {
			machines = append(machines, machine.New(r, v.Locals.Types[j]))
		}
		for _, m := range machine.Messages(machines) {
			signature := []jen.Code{keyed("Label", jen.Lit(m.Label))}
			if len(m.Fields) > 0 {
				signature = append(signature, keyed("Fields", jen.Index().Add(rt("Field")).Values(fieldEntries(m)...)))
			}
			signatures = append(signatures, jen.Values(signature...))
		}
		for _, pair := range a.linkedRoles(machines) {
			pairs = append(pairs, jen.Values(jen.Lit(pair[0]), jen.Lit(pair[1])))
		}
	}
	for _, m := range v.Misfits {
		misfits = append(misfits, jen.Values(keyed("Role", a.peerEntry(m.Role)), keyed("Version", jen.Lit(m.Version)), keyed("Reason", jen.Lit(m.Reason))))
	}
	for _, l := range v.Layouts {
		var wire []jen.Code
		for j, ours := range l.Fields {
			field := []jen.Code{keyed("Index", jen.Lit(ours))}
			if ours < 0 {
				field = append(field, keyed("Zero", jen.New(e.fieldType(l.Theirs, j, false))))
			}
			wire = append(wire, jen.Values(field...))
		}
		layouts = append(layouts, jen.Values(keyed("From", a.peerEntry(l.From)), keyed("To", a.peerEntry(l.To)),
			keyed("Message", jen.Lit(a.messageOf[l.Ours.String()])), keyed("Fields", jen.Index().Add(rt("LayoutField")).Values(wire...))))
	}
	addList("Messages", "Signature", signatures)
	if pairs != nil {
		fields = append(fields, keyed("Pairs", jen.Index().Index(jen.Lit(2)).Int().Values(pairs...)))
	}
	addList("Misfits", "Misfit", misfits)
	addList("Layouts", "Layout", layouts)
	return onLines("{", "}", fields...)
}

// linkedRoles returns the pairs of roles that may talk to each other in the machines
// of some version, as indexes of the API's own roles, the lower first.
func (a *api) linkedRoles(machines []*machine.Machine) [][2]int {
	var pairs [][2]int
	for _, m := range machines {
		self := a.byName[m.Name].index
		for _, s := range m.States {
			for _, name := range s.Peers() {
				if peer := a.byName[name]; peer != nil {
					pairs = append(pairs, [2]int{min(self, peer.index), max(self, peer.index)})
				}
			}
		}
	}
	slices.SortFunc(pairs, func(p, q [2]int) int { return slices.Compare(p[:], q[:]) })
	return slices.Compact(pairs)
}
