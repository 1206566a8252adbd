package process

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// This file decides which subsets the inferred types include. Including one gives
// its members one sort, which may make another impossible to include. So until it is
// known which messages are really sent, only those that must be included may
// constrain the sorts.

// unifyMembers gives the values of the members of j one sort, or returns the
// conflict.
func (t *typing) unifyMembers(j *subset) conflict {
	if firstMember := t.firstMember(j); firstMember.hasValue() {
		for _, m := range j.members[1:] {
			if c := t.unify(firstMember.cell, t.nodes[m].cell); c != nil {
				return c
			}
		}
	}
	return nil
}

// include includes root, and all the later subsets that it cannot drop. If that
// fails, it returns the subset whose members disagree, and otherwise nil.
func (t *typing) include(root *subset) (cause *subset) {
	for work := []*subset{root}; len(work) > 0; work = work[1:] {
		j := work[0]
		if j.included {
			continue
		}
		if j.cause != nil {
			return j.cause
		}
		j.conflict = t.unifyMembers(j)
		if j.conflict != nil {
			return j
		}
		j.included, t.included = true, append(t.included, j)
		for _, e := range j.edges {
			if !t.mayDrop(j) || j.typableEdges == 1 && e.to.cause == nil {
				work = append(work, e.to)
			}
		}
	}
	return nil
}

// mustInclude includes j, or records and returns the error that prevents it.
func (t *typing) mustInclude(j *subset) *theory.Diagnostic {
	cause := t.include(j)
	if cause == nil {
		return nil
	}
	d := t.explainUntypable(cause)
	t.faults.add(d)
	return d
}

// A checkpoint is a state of a typing to which restore can go back: the numbers of
// changes to sorts and of included subsets.
type checkpoint struct{ changes, included int }

func (t *typing) checkpoint() checkpoint { return checkpoint{len(t.trail), len(t.included)} }

func (t *typing) restore(c checkpoint) {
	t.undo(c.changes)
	for _, j := range t.included[c.included:] {
		j.included = false
	}
	t.budget -= 1 + len(t.included) - c.included // a search pays for the work that it throws away
	t.included = t.included[:c.included]
}

// ensureLabels makes sure that each included receive has at least one label. It
// first marks as untypable the subsets that the sorts found so far rule out.
func (t *typing) ensureLabels() {
	for _, j := range t.subsets {
		if !j.included && j.cause == nil {
			changes := len(t.trail)
			j.conflict = t.unifyMembers(j)
			if j.conflict != nil {
				t.markUntypable(j)
			}
			t.undo(changes)
		}
	}
	for _, j := range t.included {
		if j.cause != nil && !t.faults.full() {
			t.faults.add(t.explainUntypable(j.cause))
		}
	}
	if t.err() != nil {
		return
	}
	if cause := t.chooseLabels(0); cause != nil && t.budget >= 0 {
		t.faults.add(t.explainUntypable(cause))
	}
}

// chooseLabels includes the target of one edge for each subset in t.included[from:]
// that has none yet, by backtracking. If there is no way to do so, it returns a
// subset whose members disagree.
func (t *typing) chooseLabels(from int) (cause *subset) {
	type choice struct {
		at     int // the subset, as an index into t.included
		edge   int // the next of its edges to try
		before checkpoint
	}
	var made []choice
	for at := from; at < len(t.included); at++ {
		if j := t.included[at]; !t.mayDrop(j) || slices.ContainsFunc(j.edges, func(e edge) bool { return e.to.included }) {
			continue
		}
		for made = append(made, choice{at, 0, t.checkpoint()}); ; {
			c := &made[len(made)-1]
			if edges := t.included[c.at].edges; c.edge < len(edges) {
				c.edge++
				if cause = t.include(edges[c.edge-1].to); cause == nil {
					at = c.at
					break
				}
			} else {
				made = made[:len(made)-1]
			}
			if len(made) == 0 || t.budget < 0 {
				return cause
			}
			t.restore(made[len(made)-1].before)
		}
	}
	return nil
}

// includeMoreLabels includes each further label that it can. A type that receives
// more labels is a subtype, and the least one is wanted.
func (t *typing) includeMoreLabels() {
	for i := 0; i < len(t.included) && t.budget >= 0; i++ {
		for _, e := range t.included[i].edges {
			if e.to.included || e.to.cause != nil {
				continue
			}
			if before := t.checkpoint(); t.include(e.to) != nil || t.chooseLabels(before.included) != nil {
				t.restore(before)
			}
		}
	}
}

// conditionals returns the conditionals that need a type of their own, except those
// that skip accepts. The typing rules cover all code, even a branch that nobody
// selects. A conditional that is directly a branch of another is left out, as it has
// a type if the outer one does.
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
