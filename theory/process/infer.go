package process

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// Infer returns the least local type of each process, minimised, with the rec
// names of the source. Some protocol types s exactly when Infer succeeds and its
// result is live, which is for [theory.Verify] to decide.
//
// A send and a receive that can meet have the same sort. A sort that nothing
// settles is float64 if one of its literals is written as a float, and else int.
//
// The error is a [theory.Diagnostics] if a process has no type or the sorts have
// no solution, and a [*theory.LimitError] if the search is given up.
func (s *Session) Infer(limit theory.Limit) (*theory.Context, error) {
	t := newTyping(s, limit, "inferring the types of")
	if err := t.solve(); err != nil {
		return nil, err
	}
	c := &theory.Context{Name: s.decl.Name.Text, Doc: s.decl.Doc, Pos: s.decl.Name.Pos}
	for _, r := range s.roles {
		local := theory.Minimize(t.localType(t.byNode[r.start]))
		moveNamesToLoops(local)
		c.Roles, c.Types = append(c.Roles, r.Role), append(c.Types, local)
	}
	return c, nil
}

// solve finds the sorts and the joints to keep. What every typing needs comes
// first, so that a free choice never causes a fault.
func (t *typing) solve() error {
	if t.spec != nil {
		t.follow(t.spec) // where the processes stray is for Check to say
	}
	if err := t.err(); err != nil {
		return err
	}
	var starts []int
	for _, r := range t.roles {
		starts = append(starts, r.start)
	}
	roots := t.needAll(append(starts, t.conditionals(func(int) bool { return false })...))
	// Without values or labels to drop, the search could find nothing.
	if t.err() == nil && slices.ContainsFunc(t.joints, func(j *joint) bool { return t.head(j).hasValue() || t.mayDrop(j) }) {
		t.meet(roots[:len(t.roles)])
	}
	if t.err() == nil {
		t.complete()
	}
	if t.err() == nil {
		t.enlarge()
	}
	return t.err()
}

// needAll returns the joints of the nodes, and keeps them.
func (t *typing) needAll(nodes []int) []*joint {
	roots := t.join(nodes)
	for _, j := range roots {
		if t.left >= 0 && !t.faults.full() {
			t.need(j)
		}
	}
	return roots
}

// localType returns the kept joints that follow start, as a type.
func (t *typing) localType(start *joint) *theory.Type {
	local := new(theory.Type)
	order, index := []*joint{start}, map[*joint]int{start: 0}
	for i := 0; i < len(order); i++ {
		n := t.typeNode(t.head(order[i]))
		for _, e := range order[i].edges {
			if !e.to.kept {
				continue
			}
			if _, ok := index[e.to]; !ok {
				index[e.to], order = len(order), append(order, e.to)
			}
			n.Branches = append(n.Branches, theory.Branch{Message: t.message(e.node, e.arm), Next: index[e.to]})
		}
		local.Nodes = append(local.Nodes, n)
	}

	// A rec names its own joint or, if it is always joined, the first that has it.
	within := map[int]int{}
	for i, j := range slices.Backward(order) {
		for _, m := range j.members {
			within[m] = i
		}
	}
	role := t.head(start).role
	for v := t.roles[role].start; v < len(t.nodes) && t.nodes[v].role == role; v++ {
		if names := t.nodes[v].names; names != nil {
			members := t.closure(v)
			i, ok := index[t.byKey[key(members)]]
			if !ok {
				i, ok = within[members[0]]
			}
			if ok {
				local.Nodes[i].Names = append(local.Nodes[i].Names, names...)
			}
		}
	}
	return local
}

// moveNamesToLoops mends the names of loops that a join has rotated. In
// "rec X. p ! A; if c then X else p ! B", the second A is one label of a choice,
// so the loop of the type starts after the first.
func moveNamesToLoops(t *theory.Type) {
	entries := make([]int, len(t.Nodes))
	entries[0] = 1
	for _, n := range t.Nodes {
		for _, b := range n.Branches {
			entries[b.Next]++
		}
	}
	for i := range t.Nodes {
		if t.Nodes[i].Names == nil {
			continue
		}
		for at := i; entries[at] == 1 && len(t.Nodes[at].Branches) == 1; {
			at = t.Nodes[at].Branches[0].Next
			if n := &t.Nodes[at]; n.Names != nil {
				break
			} else if entries[at] > 1 && !n.IsEnd() {
				n.Names, t.Nodes[i].Names = t.Nodes[i].Names, nil
			}
		}
	}
}
