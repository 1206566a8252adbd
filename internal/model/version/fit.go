// Package version decides whether processes that were built from different
// versions of a protocol can share a session, and in which order to deploy them.
//
// A session may start if there is one version that the role of every process
// fits. The roles are then associated with that version, in the paper's sense,
// and so the session is safe and live if that version is.
package version

import (
	"fmt"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// The codes of this package's diagnostics, which docs/diagnostics.md lists.
const (
	codeRolesDiffer theory.Code = "roles-differ"
	codeFieldType   theory.Code = "field-type"
)

// Fits returns nil if the role, as built from the version code, may take part in
// a session of the version session. Otherwise it says why not.
//
// The two versions must have [SameRoles]. The role's type in code must be a
// subtype of its type in session, except that the fields of a message may differ
// as far as [MatchFields] allows.
func Fits(role string, code, session *theory.Context) *theory.Diagnostic {
	if d := SameRoles(code, session); d != nil {
		return d
	}
	return typeFits(role, code.Type(role), session.Type(role))
}

// typeFits is [Fits] for two versions that are known to have the same roles.
func typeFits(role string, code, session *theory.Type) *theory.Diagnostic {
	if d := theory.Subtype(role, withoutFields(code), withoutFields(session)); d != nil {
		return d
	}
	for own, other := range Counterparts(code, session) {
		if _, ok := MatchFields(own.Message, other.Message); !ok {
			d := &theory.Diagnostic{Code: codeFieldType, Pos: own.Pos, Message: fmt.Sprintf("a field of %s has another type", own.Label)}
			d.AddNote(own.Pos, "one version has "+WithFieldNames(own.Message))
			d.AddNote(other.Pos, "the other has "+WithFieldNames(other.Message))
			return d
		}
	}
	return nil
}

// SameRoles returns nil if a and b have the same roles, and agree on which are
// families, which are optional and which are fallible. Otherwise it returns the
// first difference.
//
// Subtyping alone would allow some of these differences. But they decide who is
// invited to a session and what a failure means, and all its processes must agree
// on that.
func SameRoles(a, b *theory.Context) *theory.Diagnostic {
	differs := func(r theory.Role, what string) *theory.Diagnostic {
		return &theory.Diagnostic{Code: codeRolesDiffer, Pos: r.Pos, Message: fmt.Sprintf("%s %s in only one of the two versions", r.Name, what)}
	}
	unmatched := map[string]theory.Role{}
	for _, r := range b.Roles {
		unmatched[r.Name] = r
	}
	fallibleInA, fallibleInB := a.Fallible(), b.Fallible()
	for _, r := range a.Roles {
		other, ok := unmatched[r.Name]
		delete(unmatched, r.Name)
		switch {
		case !ok:
			return differs(r, "is a role")
		case r.Family != other.Family:
			return differs(r, "is a family")
		case r.Optional != other.Optional:
			return differs(r, "is optional")
		case fallibleInA[r.Name] != fallibleInB[r.Name]:
			return differs(r, "may be lost")
		}
	}
	if len(unmatched) > 0 {
		return differs(unmatched[slices.Min(slices.Collect(maps.Keys(unmatched)))], "is a role")
	}
	return nil
}

// withoutFields returns t with no payload on its labelled messages, so that
// subtyping compares only their labels. A value message keeps its one type.
func withoutFields(t *theory.Type) *theory.Type {
	nodes := slices.Clone(t.Nodes)
	for i := range nodes {
		nodes[i].Branches = slices.Clone(nodes[i].Branches)
		for j, b := range nodes[i].Branches {
			if b.Label != "" && len(b.Fields) > 0 {
				bare := *b.Message
				bare.Fields = nil
				nodes[i].Branches[j].Message = &bare
			}
		}
	}
	return &theory.Type{Nodes: nodes}
}
