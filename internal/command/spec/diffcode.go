package spec

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A CodeChange holds what regenerating does to existing Go code, beyond the
// behaviour of the roles. Only Generated can hold a negative verdict.
type CodeChange struct {
	RemovedNames []string `json:"removedNames"`
	// Generated holds the roles of a context whose status differs for the types that
	// gen derives, which lack the branches that no peer selects.
	Generated         []RoleChange   `json:"generated,omitempty"`
	ReorderedHandlers []Reordering   `json:"reorderedHandlers,omitempty"`
	ChangedImports    []ImportChange `json:"changedImports,omitempty"`
}

// A Reordering is a Match function that takes the same handlers in another order.
// The state's Loop function, if it has one, changes alike.
type Reordering struct {
	Function string   `json:"function"`
	Old      []string `json:"old"`
	New      []string `json:"new"`
}

// String returns the function with its two orders.
func (r Reordering) String() string {
	return fmt.Sprintf("%s takes %s, and took %s", r.Function, strings.Join(r.New, ", "), strings.Join(r.Old, ", "))
}

// An ImportChange is a package name in payload types that stands for another package.
type ImportChange struct {
	Name string `json:"name"`
	Old  string `json:"old"`
	New  string `json:"new"`
}

// String returns the name with its two import paths.
func (c ImportChange) String() string {
	return fmt.Sprintf("%s is %q, and was %q", c.Name, c.New, c.Old)
}

func (c *CodeChange) lines() []string {
	var generated []string
	for _, r := range c.Generated {
		if len(r.Faults) > 0 {
			generated = append(generated, r.Faults[0].Message)
		} else {
			generated = append(generated, r.String())
		}
	}
	return slices.Concat(
		section("in the code that gen writes without --declared:", generated),
		section("generated names that disappear:", c.RemovedNames),
		section("handlers that change their order:", c.ReorderedHandlers),
		section("payload types that come from another package:", c.ChangedImports),
	)
}

// A build is what gen makes of one version of a declaration.
type build struct {
	gen.Protocol
	decl *Decl
	// refused says that no flag makes gen accept the declaration. The Protocol then
	// holds its types as they are written.
	refused bool
}

// build returns what gen generates from d with its options, or else with the flags
// that it would ask for. Locals must have succeeded.
func (d *Decl) build() (*build, error) {
	p, err := d.generable(GenOptions{Declared: d.options.Declared})
	if isNegative(err) {
		p, err = d.generable(GenOptions{Declared: true, AllowUnbalanced: true})
	}
	b := &build{Protocol: p, decl: d, refused: isNegative(err)}
	if b.refused {
		b.Protocol, err = d.asWritten(), nil
	}
	b.ShortNames = d.options.ShortNames
	return b, err
}

// Moves returns the moves of the API that gen generates from d.
func (d *Decl) Moves() ([]gen.Move, error) {
	if _, err := d.Locals(); err != nil {
		return nil, err
	}
	b, err := d.build()
	if err != nil {
		return nil, err
	}
	_, moves, err := gen.Outline(b.Protocol, d.options.Prefix)
	return moves, err
}

// diffCode compares the generated code of two versions. The changes to the roles
// as they are declared are given, so that only other ones are added.
func diffCode(old, next *build, declared []RoleChange) (CodeChange, error) {
	var c CodeChange
	if old.decl.protocol == nil || next.decl.protocol == nil {
		c.Generated = slices.DeleteFunc(diffRoles(old.Locals, next.Locals), func(r RoleChange) bool {
			return r.Status == Unchanged || slices.ContainsFunc(declared, func(d RoleChange) bool { return d.Role == r.Role && d.Status == r.Status })
		})
	}
	oldNames, oldHandlers, err := old.outline()
	if err != nil {
		return c, err
	}
	newNames, newHandlers, err := next.outline()
	if err != nil {
		return c, err
	}
	c.RemovedNames = slices.DeleteFunc(oldNames, func(name string) bool {
		_, kept := slices.BinarySearch(newNames, name)
		return kept
	})
	for _, function := range slices.Sorted(maps.Keys(oldHandlers)) {
		before, after := oldHandlers[function], newHandlers[function]
		if !slices.Equal(intersect(before, after), intersect(after, before)) {
			c.ReorderedHandlers = append(c.ReorderedHandlers, Reordering{function, before, after})
		}
	}
	return c, nil
}

// outline returns the sorted names of the API, and for each Match function the
// cases that it takes handlers for, in order.
func (b *build) outline() (names []string, handlers map[string][]string, err error) {
	names, moves, err := gen.Outline(b.Protocol, b.decl.options.Prefix)
	handlers = map[string][]string{}
	for _, m := range moves {
		if m.Match != "" {
			handlers[m.Match] = append(handlers[m.Match], strings.TrimPrefix(m.Case, m.State))
		}
	}
	return names, handlers, err
}

// intersect returns the words of a that b has too, in the order of a.
func intersect(a, b []string) []string {
	inB := map[string]bool{}
	for _, word := range b {
		inB[word] = true
	}
	return slices.DeleteFunc(slices.Clone(a), func(word string) bool { return !inB[word] })
}

// changedImports returns the package names that the payloads of both versions use,
// and that their imports give to different packages.
func changedImports(oldImports, newImports []syntax.Import, before, after *theory.Context) []ImportChange {
	var changes []ImportChange
	for _, name := range intersect(packageNames(before), packageNames(after)) {
		old, next := importPath(oldImports, name), importPath(newImports, name)
		if old != next && old != "" && next != "" {
			changes = append(changes, ImportChange{name, old, next})
		}
	}
	return changes
}

var qualifier = regexp.MustCompile(`([\pL_][\pL\pN_]*)\.`)

// packageNames returns the names of the packages in the payload types of c, sorted.
func packageNames(c *theory.Context) []string {
	names := map[string]bool{}
	for _, t := range c.Types {
		for _, n := range t.Nodes {
			for _, b := range n.Branches {
				for _, f := range b.Fields {
					for _, match := range qualifier.FindAllStringSubmatch(f.Type, -1) {
						names[match[1]] = true
					}
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// packageInPath matches the usual name of a package at the end of its import path,
// as in "math/rand/v2", "gopkg.in/yaml.v3" and "github.com/google/go-cmp".
var packageInPath = regexp.MustCompile(`(?:^|/)(?:go-)?(\w+?)(?:[-.]go)?(?:[./]v\d+)?$`)

// importPath returns the path that name is imported from, or "" if it cannot tell.
// diff loads no Go package, so it takes the name of a package from its path.
func importPath(imports []syntax.Import, name string) string {
	for _, imp := range imports {
		match := packageInPath.FindStringSubmatch(imp.Path)
		if imp.Name == name || imp.Name == "" && (path.Base(imp.Path) == name || match != nil && match[1] == name) {
			return imp.Path
		}
	}
	return ""
}
