package spec

import (
	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
)

// A Status says what a change means for the code of a role.
type Status string

// The statuses, as JSON gives them.
const (
	Unchanged  Status = "unchanged"
	Fits       Status = "fits"
	MustChange Status = "mustChange"
	Added      Status = "added"
	Removed    Status = "removed"
)

var statusText = map[Status]string{
	Unchanged:  "unchanged",
	Fits:       "old code still fits",
	MustChange: "must change",
	Added:      "must change: the role is new",
	Removed:    "must change: the role is gone",
}

// A RoleChange is the effect of a change on one role.
type RoleChange struct {
	Role   string `json:"role"`
	Status Status `json:"status"`
	Faults Faults `json:"diagnostics,omitempty"`
}

// String returns the role and its status in words.
func (r RoleChange) String() string { return r.Role + ": " + statusText[r.Status] }

func faultsOf(roles []RoleChange) theory.Diagnostics {
	var all theory.Diagnostics
	for _, r := range roles {
		all = append(all, r.Faults...)
	}
	return all
}

// diffRoles returns the change to each role of after, and then the roles that only
// before has.
func diffRoles(before, after *theory.Context) []RoleChange {
	oldIndex := map[string]int{}
	for i, r := range before.Roles {
		oldIndex[r.Name] = i
	}
	familyChanged := map[string]bool{} // has a key for each role of after
	for _, r := range after.Roles {
		i, ok := oldIndex[r.Name]
		familyChanged[r.Name] = ok && before.Roles[i].Family != r.Family
	}
	changes := []RoleChange{}
	for i, r := range after.Roles {
		if j, ok := oldIndex[r.Name]; ok {
			changes = append(changes, diffRole(r.Name, before.Types[j], after.Types[i], familyChanged))
		} else {
			changes = append(changes, RoleChange{r.Name, Added, Faults{errorf(codeRoleAdded, r.Pos, "%s is a new role, and needs code", r.Name)}})
		}
	}
	for _, r := range before.Roles {
		if _, kept := familyChanged[r.Name]; !kept {
			changes = append(changes, RoleChange{r.Name, Removed, Faults{errorf(codeRoleRemoved, r.Pos, "%s is no longer a role", r.Name)}})
		}
	}
	return changes
}

// diffRole compares the two types of a role. familyChanged holds the roles that are
// a family in only one of the versions.
func diffRole(role string, before, after *theory.Type, familyChanged map[string]bool) RoleChange {
	fault := theory.Subtype(role, before, after)
	if fault == nil {
		fault = usesChangedFamily(after, familyChanged)
	}
	if fault == nil {
		fault = movedField(before, after)
	}
	switch {
	case fault != nil:
		fault.Message = role + " must change: " + fault.Message
		return RoleChange{role, MustChange, Faults{fault}}
	case theory.Equal(before, after):
		return RoleChange{Role: role, Status: Unchanged}
	}
	return RoleChange{Role: role, Status: Fits}
}

// usesChangedFamily returns a fault if t has a branch from or to one of the roles.
func usesChangedFamily(t *theory.Type, roles map[string]bool) *theory.Diagnostic {
	for _, n := range t.Nodes {
		for i := range n.Branches {
			for _, role := range []string{n.Step(i).From, n.Step(i).To} {
				if roles[role] {
					return errorf(theory.CodeRolesDiffer, n.Pos, "%s is a family in only one of the two versions", role)
				}
			}
		}
	}
	return nil
}

// movedField returns a fault if a field's name has another position in after than
// in before. Go passes and returns fields by position, so the same code would go on
// compiling and mean something else.
func movedField(before, after *theory.Type) *theory.Diagnostic {
	for old, next := range version.Counterparts(before, after) {
		if name := version.MovedField(old.Message, next.Message); name != "" {
			d := errorf(codeFieldMoved, next.Pos, "the field %s of %s has moved", name, next.Label)
			d.AddNote(old.Pos, "it was "+version.WithFieldNames(old.Message))
			d.Hint = "code that passes or takes these fields by position still compiles: reorder them there too"
			return d
		}
	}
	return nil
}
