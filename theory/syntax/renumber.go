package syntax

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A tree that was converted from another language may print its statements in
// another order than the source's, and some of them twice. Comments are placed by
// position, so its positions are then renumbered: each one that is printed gets the
// next line, and one of these columns.
const (
	columnAbove = iota
	columnCode
	columnTrailing
)

// renumber returns the new line of each position that Format prints, and the comments
// of f moved to the lines of the code that they stood beside. If f is already in
// source order, it returns nil and the comments as they are.
func renumber(f *File) (map[theory.Pos]int, []Comment) {
	if len(f.Comments) == 0 {
		return nil, nil
	}
	places := printedPlaces(f)
	if slices.IsSortedFunc(places, theory.Pos.Compare) {
		return nil, f.Comments
	}
	lines := map[theory.Pos]int{}
	for i, pos := range slices.Backward(places) {
		lines[pos] = i + 1
	}
	slices.SortFunc(places, theory.Pos.Compare)
	comments := slices.Clone(f.Comments)
	for i, c := range comments {
		switch next, _ := slices.BinarySearchFunc(places, c.Pos, theory.Pos.Compare); {
		case c.Trailing && next > 0:
			c.Pos = theory.Pos{Line: lines[places[next-1]], Column: columnTrailing}
		case next < len(places):
			c.Pos = theory.Pos{Line: lines[places[next]], Column: columnAbove}
		default:
			c.Pos = theory.Pos{Line: len(places) + 1}
		}
		comments[i] = c
	}
	slices.SortStableFunc(comments, func(a, b Comment) int { return a.Pos.Compare(b.Pos) })
	return lines, comments
}

// rest returns what follows a rec or a single message.
func (t *Term) rest() *Term {
	if t.Op == OpRec {
		return t.Body
	}
	return t.Arms[0].Next
}

// printedPlaces lists the positions that a comment can precede, in the order in which
// Format prints them.
func printedPlaces(f *File) []theory.Pos {
	var places []theory.Pos
	var walk func(*Term)
	walk = func(t *Term) {
		for ; t.Op == OpRec || isMessage(t); t = t.rest() {
			places = append(places, t.Pos)
		}
		places = append(places, t.Pos)
		for _, arm := range t.Arms {
			places = append(places, arm.Pos)
			walk(arm.Next)
		}
		for _, option := range t.Options {
			walk(option)
		}
		for _, exit := range t.Exits {
			places = append(places, exit.Name.Pos)
			walk(exit.Term)
		}
		if t.Body != nil {
			walk(t.Body)
		}
		places = append(places, t.Close)
		if after := cmp.Or(t.Else, t.Next); after != nil {
			walk(after)
		}
	}
	for _, imp := range f.Imports {
		places = append(places, imp.Pos)
	}
	for _, d := range f.Decls {
		places = append(places, d.Pos)
		for _, b := range d.Bodies {
			places = append(places, b.Role.Pos)
			walk(b.Term)
			for _, w := range b.Where {
				places = append(places, cmp.Or(w.Pos, w.Name.Pos))
				walk(w.Term)
			}
		}
		places = append(places, d.Close)
	}
	return slices.DeleteFunc(places, func(pos theory.Pos) bool { return pos.Line == 0 })
}
