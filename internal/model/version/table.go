package version

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// The codes of the diagnostics about accepting a version.
const (
	codeNoRoleFits      theory.Code = "no-role-fits"
	codeAmbiguousFields theory.Code = "ambiguous-fields"
)

// An Entry is what generated code must know about one version, to share a session with
// processes that were built from it.
//
// A session runs as one version. A role's code fits that version if it can safely play
// the role in such a session, whichever version it was built from.
type Entry struct {
	// Misfits lists where code built from this version does not fit. It fits every
	// other role and version.
	Misfits []Misfit
	// Layouts lists the messages whose fields this version has in another way than
	// the first version of the table.
	Layouts []Layout
}

// A Misfit says why a role's code may not take part in a session of a version.
type Misfit struct {
	Role    string
	Version int // an index into the table
	// Reason has no position in it, so that it does not depend on where files are.
	Reason string
}

// A Layout says how another version sends one of our messages.
type Layout struct {
	From, To     string
	Ours, Theirs *theory.Message
	// Fields holds, for each field of Theirs, its index in Ours, or -1 if we lack it.
	Fields []int
}

// Accepts returns nil if processes of the versions own and other can share some
// session, and otherwise the reasons why no role of one fits the other.
func Accepts(own, other *theory.Context, otherName string) theory.Diagnostics {
	head := &theory.Diagnostic{Code: codeNoRoleFits, Pos: own.Pos, Message: fmt.Sprintf("no role of %s fits the version in %s", own.Name, otherName)}
	head.Hint = "see what mpstgen diff proposes, or run the two versions side by side and leave out this --accept"
	if d := SameRoles(own, other); d != nil {
		head.AddNote(d.Pos, d.Message)
		return theory.Diagnostics{head}
	}
	reasons := theory.Diagnostics{head}
	for i, r := range own.Roles {
		theirs := other.Type(r.Name)
		d := typeFits(r.Name, own.Types[i], theirs)
		if d == nil || typeFits(r.Name, theirs, own.Types[i]) == nil {
			return nil
		}
		// A field's type is the same reason for its sender and for its receiver.
		if !slices.ContainsFunc(reasons, func(known *theory.Diagnostic) bool { return known.Pos == d.Pos && known.Message == d.Message }) {
			reasons = append(reasons, d)
		}
	}
	return reasons
}

// Table returns an entry for each version. The first is the version of the code that
// will hold the table, and all must have the [SameRoles].
//
// A process knows a message by its sender, receiver, label and types, and not by its
// place in the protocol. So it is an error if two such messages would need different
// layouts.
func Table(versions []*theory.Context) ([]Entry, error) {
	for _, other := range versions[1:] {
		if d := SameRoles(versions[0], other); d != nil {
			return nil, theory.Diagnostics{d}
		}
	}
	entries := make([]Entry, len(versions))
	// uses[i][j] holds the messages of version i's code in a session of version j.
	uses := make([][]messageUses, len(versions))
	for i, code := range versions {
		uses[i] = make([]messageUses, len(versions))
		for j, session := range versions {
			for _, r := range versions[0].Roles {
				own, expected := code.Type(r.Name), session.Type(r.Name)
				if d := typeFits(r.Name, own, expected); d != nil {
					entries[i].Misfits = append(entries[i].Misfits, Misfit{r.Name, j, reason(d)})
				} else {
					uses[i][j].add(r.Name, own, expected)
				}
			}
		}
	}
	for i := 1; i < len(versions); i++ {
		layouts, d := findLayouts(uses[0], uses[i])
		if d != nil {
			return nil, theory.Diagnostics{d}
		}
		entries[i].Layouts = layouts
	}
	return entries, nil
}

// reason returns the message of d, with the last step of its run in place of a
// position.
func reason(d *theory.Diagnostic) string {
	if len(d.Run) == 0 {
		return d.Message
	}
	return fmt.Sprintf("%s (after %s)", d.Message, d.Run[len(d.Run)-1])
}

// A messageKey is a message as the runtime tells it from others.
type messageKey struct{ from, to, labelAndTypes string }

func keyOf(s theory.Step) messageKey { return messageKey{s.From, s.To, s.Message.String()} }

// A messageEnd is a message of a session's version, at its sender or its receiver.
type messageEnd struct {
	messageKey
	role string
}

// messageUses holds the messages that the code of some roles uses in place of each
// message of a session's version.
type messageUses struct {
	ends  []messageEnd // in the order in which they were found
	steps map[messageEnd][]theory.Step
}

// add records the messages of a role whose code follows the type code, in a session
// whose version gives it the type session.
func (u *messageUses) add(role string, code, session *theory.Type) {
	if u.steps == nil {
		u.steps = map[messageEnd][]theory.Step{}
	}
	for own, expected := range Counterparts(code, session) {
		end := messageEnd{keyOf(expected), role}
		if u.steps[end] == nil {
			u.ends = append(u.ends, end)
		}
		if !slices.ContainsFunc(u.steps[end], func(s theory.Step) bool { return WithFieldNames(s.Message) == WithFieldNames(own.Message) }) {
			u.steps[end] = append(u.steps[end], own)
		}
	}
}

// findLayouts pairs our messages with theirs, at the other end of each message of
// each version that a session can have. It returns the layouts that are not our own.
func findLayouts(ours, theirs []messageUses) ([]Layout, *theory.Diagnostic) {
	var layouts []Layout
	known := map[messageKey]Layout{}
	for session := range ours {
		for _, end := range ours[session].ends {
			otherEnd := messageEnd{end.messageKey, theory.Step{From: end.from, To: end.to}.Peer(end.role)}
			for _, own := range ours[session].steps[end] {
				for _, other := range theirs[session].steps[otherEnd] {
					fields, ok := MatchFields(other.Message, own.Message)
					if !ok {
						return nil, typeClash(own.Message, other.Message)
					}
					layout := Layout{own.From, own.To, own.Message, other.Message, fields}
					if first, seen := known[keyOf(own)]; seen {
						if !slices.Equal(first.Fields, fields) || !first.Theirs.SamePayload(other.Message) {
							return nil, ambiguity(first, layout)
						}
						continue
					}
					known[keyOf(own)] = layout
					if !layout.isOurs() {
						layouts = append(layouts, layout)
					}
				}
			}
		}
	}
	return layouts, nil
}

// isOurs reports whether their fields are ours, in our order.
func (l Layout) isOurs() bool {
	return len(l.Fields) == len(l.Ours.Fields) && slices.IsSorted(l.Fields) && !slices.Contains(l.Fields, -1)
}

// typeClash returns the error for a field whose type differs between two versions.
func typeClash(own, other *theory.Message) *theory.Diagnostic {
	d := &theory.Diagnostic{Code: codeFieldType, Pos: own.Pos, Message: fmt.Sprintf("a field of %s has another type", own.Label)}
	d.AddNote(own.Pos, "one version has "+WithFieldNames(own))
	d.AddNote(other.Pos, "the other has "+WithFieldNames(other))
	return d
}

// ambiguity returns the error for a message that would need two different layouts.
func ambiguity(a, b Layout) *theory.Diagnostic {
	d := &theory.Diagnostic{Code: codeAmbiguousFields, Pos: a.Ours.Pos, Hint: "change the fields of every such message in the same way, or give one of them another label first"}
	d.Message = fmt.Sprintf("%s sends %s to %s in several places, which differ from an accepted version in different ways", a.From, a.Ours, a.To)
	for _, l := range []Layout{a, b} {
		d.AddNote(l.Theirs.Pos, fmt.Sprintf("%s would stand for %s", WithFieldNames(l.Ours), WithFieldNames(l.Theirs)))
	}
	return d
}
