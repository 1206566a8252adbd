package process

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A constraint allows a cell only some sorts. It has its reason and position, for
// error messages.
type constraint struct {
	allows sortSet
	opaque string // the Go type, if allows is opaque
	reason string
	pos    theory.Pos
}

// A class is a set of cells that have one sort, as a tree of union and find. In a
// cell that is not the root, only parent is meaningful.
type class struct {
	parent      cell
	size        int
	allows      sortSet
	decimal     bool          // it has a literal that is written as a float
	constraints []*constraint // those that narrowed allows, so only a few
}

// A unifier solves equations between the sorts of cells, by union and find. It
// records each change on a trail and does not compress paths, so that it can undo
// changes.
type unifier struct {
	classes []class
	trail   []change
}

// A change records the class that a cell had before it was set, so that this can be
// undone.
type change struct {
	at  cell
	old class
}

// A conflict is two constraints that no sort meets together. A nil one means
// success.
type conflict []*constraint

// explain adds the reasons of c to d.
func (c conflict) explain(d *theory.Diagnostic) *theory.Diagnostic {
	for _, x := range c {
		d.AddNote(x.pos, x.reason)
	}
	return d
}

func newUnifier(cells int) unifier {
	u := unifier{classes: make([]class, cells)}
	for i := range u.classes {
		u.classes[i] = class{parent: i, size: 1, allows: basic | opaque}
	}
	return u
}

func (u *unifier) find(c cell) cell {
	for u.classes[c].parent != c {
		c = u.classes[c].parent
	}
	return c
}

// require narrows the sorts of c. After a conflict nothing has changed.
func (u *unifier) require(c cell, d constraint) conflict {
	root := u.find(c)
	merged, conflict := u.classes[root].with([]*constraint{&d})
	if conflict == nil && merged.allows != u.classes[root].allows {
		u.set(root, merged)
	}
	return conflict
}

// unify gives a and b one sort. After a conflict nothing has changed.
func (u *unifier) unify(a, b cell) conflict {
	if a, b = u.find(a), u.find(b); a == b {
		return nil
	}
	x, y := u.classes[a], u.classes[b]
	merged, conflict := x.with(y.constraints)
	if conflict != nil {
		return conflict
	}
	if x.size < y.size {
		a, b = b, a
	}
	merged.parent, merged.size, merged.decimal = a, x.size+y.size, x.decimal || y.decimal
	u.set(a, merged)
	u.set(b, class{parent: a})
	return nil
}

// with returns c with more constraints, or a conflict. Comparing constraints in
// pairs finds every conflict: each either allows just one sort, or allows float64
// among others.
func (c class) with(more []*constraint) (class, conflict) {
	for _, d := range more {
		for _, old := range c.constraints {
			if old.allows&d.allows == 0 || old.allows == opaque && d.allows == opaque && old.opaque != d.opaque {
				return c, conflict{old, d}
			}
		}
		if c.allows&^d.allows != 0 {
			c.allows, c.constraints = c.allows&d.allows, append(slices.Clip(c.constraints), d)
		}
	}
	return c, nil
}

func (u *unifier) set(at cell, c class) {
	u.trail, u.classes[at] = append(u.trail, change{at, u.classes[at]}), c
}

// undo takes back all but the first n changes.
func (u *unifier) undo(n int) {
	for _, c := range slices.Backward(u.trail[n:]) {
		u.classes[c.at] = c.old
	}
	u.trail = u.trail[:n]
}

// sortOf returns the sort of c, or nil if it is opaque. Where the constraints leave
// a choice it is Go's: float64 if a literal is written as one, and otherwise int.
func (u *unifier) sortOf(c cell) *sort {
	class := &u.classes[u.find(c)]
	if class.decimal && class.allows&floatSort.set() != 0 {
		return floatSort
	}
	return class.allows.first()
}

// typeOf returns the sort of c as a Go type.
func (u *unifier) typeOf(c cell) string {
	if s := u.sortOf(c); s != nil {
		return s.name
	}
	constraints := u.classes[u.find(c)].constraints
	return constraints[len(constraints)-1].opaque
}
