// Package version decides whether processes that were built from different
// versions of a protocol can share a session, and in which order to deploy them.
//
// A session may start if there is one version that the role of every process
// fits. The roles are then associated with that version, in the paper's sense,
// and so the session is safe and live if that version is.
package version

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// codeFieldType is the code of a field that has another type in another version.
const codeFieldType theory.Code = "field-type"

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
			return typeClash(own.Message, other.Message)
		}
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
