package process

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A demand is a reason why a cell can have only some sorts.
type demand struct {
	allows sortSet
	opaque string // the Go type, if allows is opaque
	reason string
	pos    theory.Pos
}

// A class is a set of cells that have one sort. Only the root's entry counts.
type class struct {
	parent  cell
	size    int
	allows  sortSet
	decimal bool      // it has a literal that is written as a float
	demands []*demand // those that narrowed allows, so only a few
}

// A unifier solves equations between the sorts of cells, by union and find. It
// does not compress paths, so that it can undo.
type unifier struct {
	classes []class
	trail   []change
}

type change struct {
	at  cell
	old class
}

// A clash is two demands that no sort meets, or nil.
type clash []*demand

// explain adds the reasons of c to d.
func (c clash) explain(d *theory.Diagnostic) *theory.Diagnostic {
	for _, x := range c {
		where := place(x.pos)
		if x.pos.File != d.Pos.File && x.pos.Line != 0 {
			where = " (" + x.pos.String() + ")"
		}
		d.Notes = append(d.Notes, x.reason+where)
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

// require narrows the sorts of c. After a clash nothing has changed.
func (u *unifier) require(c cell, d demand) clash {
	root := u.find(c)
	merged, clash := u.classes[root].with([]*demand{&d})
	if clash == nil && merged.allows != u.classes[root].allows {
		u.set(root, merged)
	}
	return clash
}

// unify gives a and b one sort. After a clash nothing has changed.
func (u *unifier) unify(a, b cell) clash {
	if a, b = u.find(a), u.find(b); a == b {
		return nil
	}
	x, y := u.classes[a], u.classes[b]
	merged, clash := x.with(y.demands)
	if clash != nil {
		return clash
	}
	if x.size < y.size {
		a, b = b, a
	}
	merged.parent, merged.size, merged.decimal = a, x.size+y.size, x.decimal || y.decimal
	u.set(a, merged)
	u.set(b, class{parent: a})
	return nil
}

// with adds demands to c. Comparing them in pairs is enough, as each allows
// either one sort only or, among others, float64.
func (c class) with(more []*demand) (class, clash) {
	for _, d := range more {
		for _, old := range c.demands {
			if old.allows&d.allows == 0 || old.allows == opaque && d.allows == opaque && old.opaque != d.opaque {
				return c, clash{old, d}
			}
		}
		if c.allows&^d.allows != 0 {
			c.allows, c.demands = c.allows&d.allows, append(slices.Clip(c.demands), d)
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

// sortOf returns the sort of c, or nil if it is opaque. Where the demands leave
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
	demands := u.classes[u.find(c)].demands
	return demands[len(demands)-1].opaque
}
