package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// A Change compares two versions of a declaration. Its JSON keys are public.
type Change struct {
	Name  string       `json:"name"`
	Roles []RoleChange `json:"roles"`
	// Traces is same, more, fewer or different: the new runs beside the old.
	Traces string `json:"traces"`
	CodeChange
	// Rollout is nil if the processes of the two versions cannot be told apart, or
	// if gen refuses one of the versions.
	Rollout *Rollout `json:"rollout,omitempty"`
}

// Err returns a negative verdict if a role must change, as it is declared or as it
// is generated.
func (c *Change) Err() error { return negative(faultsOf(slices.Concat(c.Roles, c.Generated))) }

var tracesText = map[string]string{
	"same":      "the same runs as before",
	"more":      "all the old runs, and new ones",
	"fewer":     "only some of the old runs",
	"different": "some runs are gone, and some are new",
}

// String returns the change as diff prints it, on several lines.
func (c *Change) String() string {
	lines := []string{c.Name + ": " + tracesText[c.Traces]}
	for _, r := range c.Roles {
		lines = append(lines, r.String())
	}
	return strings.Join(slices.Concat(lines, c.CodeChange.lines(), c.Rollout.lines()), "\n")
}

// section returns a title with the items indented below it, or nothing if there
// are no items.
func section[T any](title string, items []T) []string {
	if len(items) == 0 {
		return nil
	}
	lines := []string{title}
	for _, item := range items {
		lines = append(lines, fmt.Sprint("\t", item))
	}
	return lines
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
	if old, next := olds[0], news[0]; old.Definition.Decl.Bare && (next.Definition.Decl.Bare || before.Name == stdinName && len(news) == 1) {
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
		next := prefer(matches, func(d *Decl) bool { return d.Kind == old.Kind })[0]
		c, err := diffDecls(old, next)
		if err != nil {
			return nil, err
		}
		c.ChangedImports = changedImports(before.Imports, after.Imports, old.locals, next.locals)
		changes = append(changes, c)
	}
	return changes, nil
}

// diffDecls compares two declarations: first as they are written, and then as gen
// would generate them.
func diffDecls(old, next *Decl) (*Change, error) {
	before, err := old.Locals()
	if err != nil {
		return nil, err
	}
	after, err := next.Locals()
	if err != nil {
		return nil, err
	}
	c := &Change{Name: next.Name, Roles: diffRoles(before, after), Traces: "same"}
	if slices.ContainsFunc(c.Roles, func(r RoleChange) bool { return r.Status != Unchanged }) {
		c.Traces, err = compareTraces(before, after, next.options.checker())
		if err != nil {
			return nil, next.verdict(err)
		}
	}
	oldBuild, err := old.build()
	if err != nil {
		return nil, err
	}
	newBuild, err := next.build()
	if err != nil {
		return nil, err
	}
	c.Rollout = planRollout(oldBuild, newBuild)
	c.CodeChange, err = diffCode(oldBuild, newBuild, c.Roles)
	return c, err
}

// compareTraces returns the value of [Change.Traces].
func compareTraces(before, after *theory.Context, checker theory.Checker) (string, error) {
	lost, err := checker.Included(before, after)
	if err != nil {
		return "", err
	}
	gained, err := checker.Included(after, before)
	switch {
	case lost != nil && gained != nil:
		return "different", err
	case lost != nil:
		return "fewer", err
	case gained != nil:
		return "more", err
	}
	return "same", err
}
