package process

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// This file decides which joints a typing keeps. Keeping one gives its members
// one sort, which may rule out another, so only those that must be kept may
// constrain sorts before it is known which messages are really sent.

// agree gives the members of j one sort.
func (t *typing) agree(j *joint) clash {
	if head := t.head(j); head.hasValue() {
		for _, m := range j.members[1:] {
			if c := t.unify(head.cell, t.nodes[m].cell); c != nil {
				return c
			}
		}
	}
	return nil
}

// keep keeps root and all the joints that it cannot do without. If that fails,
// it returns the joint whose members disagree.
func (t *typing) keep(root *joint) (cause *joint) {
	for work := []*joint{root}; len(work) > 0; work = work[1:] {
		j := work[0]
		if j.kept {
			continue
		}
		if j.cause != nil {
			return j.cause
		}
		if j.clash = t.agree(j); j.clash != nil {
			return j
		}
		j.kept, t.kept = true, append(t.kept, j)
		for _, e := range j.edges {
			if !t.mayDrop(j) || j.usable == 1 && e.to.cause == nil {
				work = append(work, e.to)
			}
		}
	}
	return nil
}

// need keeps j, or records and returns the fault that prevents it.
func (t *typing) need(j *joint) *theory.Diagnostic {
	cause := t.keep(j)
	if cause == nil {
		return nil
	}
	d := t.disagreement(cause)
	t.faults.add(d)
	return d
}

// A checkpoint is a moment that a typing can go back to.
type checkpoint struct{ changes, kept int }

func (t *typing) checkpoint() checkpoint { return checkpoint{len(t.trail), len(t.kept)} }

func (t *typing) restore(c checkpoint) {
	t.undo(c.changes)
	for _, j := range t.kept[c.kept:] {
		j.kept = false
	}
	t.left -= 1 + len(t.kept) - c.kept // a search pays for the work that it throws away
	t.kept = t.kept[:c.kept]
}

// complete makes sure that each kept joint receives at least one label.
func (t *typing) complete() {
	for _, j := range t.joints {
		if !j.kept && j.cause == nil {
			changes := len(t.trail)
			if j.clash = t.agree(j); j.clash != nil {
				t.condemn(j)
			}
			t.undo(changes)
		}
	}
	for _, j := range t.kept {
		if j.cause != nil && !t.faults.full() {
			t.faults.add(t.disagreement(j.cause))
		}
	}
	if t.err() != nil {
		return
	}
	if cause := t.choose(0); cause != nil && t.left >= 0 {
		t.faults.add(t.disagreement(cause))
	}
}

// choose keeps an edge of each joint in t.kept[from:] that lacks one, by
// backtracking. If there is no way, it returns a joint whose members disagree.
func (t *typing) choose(from int) (cause *joint) {
	type choice struct {
		at, edge int // in t.kept, and the next of its edges to try
		before   checkpoint
	}
	var made []choice
	for at := from; at < len(t.kept); at++ {
		if j := t.kept[at]; !t.mayDrop(j) || slices.ContainsFunc(j.edges, func(e edge) bool { return e.to.kept }) {
			continue
		}
		for made = append(made, choice{at, 0, t.checkpoint()}); ; {
			c := &made[len(made)-1]
			if edges := t.kept[c.at].edges; c.edge < len(edges) {
				c.edge++
				if cause = t.keep(edges[c.edge-1].to); cause == nil {
					at = c.at
					break
				}
			} else {
				made = made[:len(made)-1]
			}
			if len(made) == 0 || t.left < 0 {
				return cause
			}
			t.restore(made[len(made)-1].before)
		}
	}
	return nil
}

// enlarge keeps each further label that it can, as a type that receives more
// is a smaller one.
func (t *typing) enlarge() {
	for i := 0; i < len(t.kept) && t.left >= 0; i++ {
		for _, e := range t.kept[i].edges {
			if e.to.kept || e.to.cause != nil {
				continue
			}
			if before := t.checkpoint(); t.keep(e.to) != nil || t.choose(before.kept) != nil {
				t.restore(before)
			}
		}
	}
}

// conditionals returns those that need a type of their own: the typing rules
// cover all code, even a branch that nobody selects. One that is a branch of
// another has a type if that one does.
func (s *Session) conditionals(skip func(node int) bool) []int {
	var found []int
	inner := map[int]bool{}
	for i := range s.nodes {
		if n := &s.nodes[i]; n.form == conditional && !skip(i) {
			if !inner[i] {
				found = append(found, i)
			}
			inner[n.arms[0].next], inner[n.arms[1].next] = true, true
		}
	}
	return found
}
