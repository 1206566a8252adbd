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

// solve finds the sorts, and the subsets that the local types include. It first
// includes those that every typing must have, so that no error comes from a choice
// that could have been made otherwise.
func (t *typing) solve() error {
	if t.spec != nil {
		t.followSpec(t.spec) // only for the sorts: Check reports the mismatches
	}
	if err := t.err(); err != nil {
		return err
	}
	var starts []int
	for _, r := range t.roles {
		starts = append(starts, r.start)
	}
	roots := t.mustIncludeAll(append(starts, t.conditionals(func(int) bool { return false })...))
	// The search is needed only if there are values, or labels that may be dropped.
	if t.err() == nil && slices.ContainsFunc(t.subsets, func(j *subset) bool { return t.firstMember(j).hasValue() || t.mayDrop(j) }) {
		t.unifyExchanges(roots[:len(t.roles)])
	}
	if t.err() == nil {
		t.ensureLabels()
	}
	if t.err() == nil {
		t.includeMoreLabels()
	}
	return t.err()
}

// mustIncludeAll builds the subset of each of the nodes, includes it, and returns
// them.
func (t *typing) mustIncludeAll(nodes []int) []*subset {
	roots := t.buildSubsets(nodes)
	for _, j := range roots {
		if t.budget >= 0 && !t.faults.full() {
			t.mustInclude(j)
		}
	}
	return roots
}

// localType returns the included subsets that follow start, as a type.
func (t *typing) localType(start *subset) *theory.Type {
	local := new(theory.Type)
	order, index := []*subset{start}, map[*subset]int{start: 0}
	for i := 0; i < len(order); i++ {
		n := t.typeNode(t.firstMember(order[i]))
		for _, e := range order[i].edges {
			if !e.to.included {
				continue
			}
			if _, ok := index[e.to]; !ok {
				index[e.to], order = len(order), append(order, e.to)
			}
			n.Branches = append(n.Branches, theory.Branch{Message: t.message(e.node, e.arm), Next: index[e.to]})
		}
		local.Nodes = append(local.Nodes, n)
	}

	// A rec names the subset that starts at it. If the type has no such state, it
	// names the first subset that has the rec's first node as a member.
	within := map[int]int{}
	for i, j := range slices.Backward(order) {
		for _, m := range j.members {
			within[m] = i
		}
	}
	role := t.firstMember(start).role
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

// moveNamesToLoops moves a rec name to the node at which the loop of the type
// begins, if that is later than in the process. In "rec X. p ! A; if c then X else p
// ! B", the second A is one label of a choice, so the loop of the type starts after
// the first.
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
