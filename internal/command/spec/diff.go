package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/gen"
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

// A Change compares two versions of a declaration. Its JSON keys are public.
type Change struct {
	Name  string       `json:"name"`
	Roles []RoleChange `json:"roles"`
	// Traces is same, more, fewer or different: the new runs beside the old.
	Traces       string   `json:"traces"`
	RemovedNames []string `json:"removedNames"`
}

// Err returns a negative verdict if a role must change.
func (c *Change) Err() error {
	var all theory.Diagnostics
	for _, r := range c.Roles {
		all = append(all, r.Faults...)
	}
	return negative(all)
}

var tracesText = map[string]string{
	"same":      "the same runs as before",
	"more":      "all the old runs, and new ones",
	"fewer":     "only some of the old runs",
	"different": "some runs are gone, and some are new",
}

// String returns one line for each role and each removed name.
func (c *Change) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s", c.Name, tracesText[c.Traces])
	for _, r := range c.Roles {
		fmt.Fprintf(&b, "\n%s: %s", r.Role, statusText[r.Status])
	}
	if len(c.RemovedNames) > 0 {
		b.WriteString("\ngenerated names that disappear:\n\t" + strings.Join(c.RemovedNames, "\n\t"))
	}
	return b.String()
}

// Diff compares the declarations of two files: the only one of each, or else
// those of the same name.
func Diff(before, after *File, name string) ([]*Change, error) {
	olds, err := before.Select(name)
	if err != nil {
		return nil, err
	}
	news, err := after.Select(name)
	if err != nil {
		return nil, err
	}
	olds, news = principal(olds), principal(news)
	// A copy of a file, or standard input, does not rename a protocol that is named after it.
	if old, next := olds[0], news[0]; old.bare && (next.bare || before.Name == stdinName && len(news) == 1) {
		old.Name, old.protocol.Name = next.Name, next.Name
	}
	named := map[string][]*Decl{}
	for _, d := range news {
		named[d.Name] = append(named[d.Name], d)
	}
	var changes []*Change
	for _, old := range olds {
		matches := news
		if len(olds) > 1 || len(news) > 1 {
			matches = named[old.Name]
		}
		if matches == nil {
			return nil, fmt.Errorf("%s has no declaration named %s: choose one that both files have with --name", after.Name, old.Name)
		}
		c, err := old.diff(prefer(matches, func(d *Decl) bool { return d.Kind == old.Kind })[0])
		if err != nil {
			return nil, err
		}
		changes = append(changes, c)
	}
	return changes, nil
}

func (d *Decl) diff(next *Decl) (*Change, error) {
	before, err := d.Locals()
	if err != nil {
		return nil, err
	}
	after, err := next.Locals()
	if err != nil {
		return nil, err
	}
	c := &Change{Name: next.Name, Roles: diffRoles(before, after), Traces: "same"}
	if slices.ContainsFunc(c.Roles, func(r RoleChange) bool { return r.Status != Unchanged }) {
		if c.Traces, err = compareTraces(before, after, next.options.Limit); err != nil {
			return nil, next.verdict(err)
		}
	}
	oldNames, err := d.generatedNames()
	if err != nil {
		return nil, err
	}
	newNames, err := next.generatedNames()
	c.RemovedNames = slices.DeleteFunc(oldNames, func(name string) bool {
		_, kept := slices.BinarySearch(newNames, name)
		return kept
	})
	return c, err
}

func diffRoles(before, after *theory.Context) []RoleChange {
	oldIndex, resized := map[string]int{}, map[string]bool{}
	for i, r := range before.Roles {
		oldIndex[r.Name] = i
	}
	for _, r := range after.Roles {
		i, ok := oldIndex[r.Name]
		resized[r.Name] = ok && before.Roles[i].Family != r.Family
	}
	changes := []RoleChange{}
	for i, r := range after.Roles {
		if j, ok := oldIndex[r.Name]; ok {
			changes = append(changes, diffRole(r, before.Types[j], after.Types[i], resized))
		} else {
			changes = append(changes, RoleChange{r.Name, Added, Faults{theory.Errorf(r.Pos, "%s is a new role, and needs code", r.Name)}})
		}
	}
	for _, r := range before.Roles {
		if _, kept := resized[r.Name]; !kept {
			changes = append(changes, RoleChange{r.Name, Removed, Faults{theory.Errorf(r.Pos, "%s is no longer a role", r.Name)}})
		}
	}
	return changes
}

// diffRole takes the roles that became, or ceased to be, a family as resized.
func diffRole(r theory.Role, before, after *theory.Type, resized map[string]bool) RoleChange {
	fault := theory.Subtype(r.Name, before, after)
	for _, n := range after.Nodes {
		for _, party := range []string{n.From, n.To} {
			if fault == nil && resized[party] {
				fault = theory.Errorf(n.Pos, "%s is a family in only one of the two versions", party)
			}
		}
	}
	switch {
	case fault != nil:
		fault.Message = r.Name + " must change: " + fault.Message
		return RoleChange{r.Name, MustChange, Faults{fault}}
	case theory.Equal(before, after):
		return RoleChange{Role: r.Name, Status: Unchanged}
	}
	return RoleChange{Role: r.Name, Status: Fits}
}

func compareTraces(before, after *theory.Context, limit theory.Limit) (string, error) {
	lost, err := theory.Included(before, after, limit)
	if err != nil {
		return "", err
	}
	gained, err := theory.Included(after, before, limit)
	return map[[2]bool]string{
		{false, false}: "same", {false, true}: "more", {true, false}: "fewer", {true, true}: "different",
	}[[2]bool{lost != nil, gained != nil}], err
}

// generatedNames returns the names that gen gives by default. For a context
// that it would refuse, they are those of --declared.
func (d *Decl) generatedNames() ([]string, error) {
	if d.protocol == nil {
		p, err := d.generable(GenOptions{})
		if _, negative := err.(*Negative); !negative && err != nil {
			return nil, err
		} else if !negative {
			return gen.Names(p)
		}
	}
	return gen.Names(d.asWritten())
}
