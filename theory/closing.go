package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// checkClosing returns a Diagnostics if optional roles of the projection c can wait
// for one another to close. Any other error says why the search stopped.
func (k Checker) checkClosing(c *Context) error {
	if !slices.ContainsFunc(c.Roles, func(r Role) bool { return r.Optional }) || ruleOff(ruleNoClosingCycle) ||
		!slices.Contains(closingDependencies(c).Cyclic(graph.Everywhere), true) {
		return nil
	}
	// The roles of a cycle may never be in those states at the same time.
	v, err := k.Verify(c)
	if err != nil {
		return err
	}
	return slices.DeleteFunc(v.Witnesses, func(d *Diagnostic) bool { return d.Code != CodeClosingCycle }).Err()
}

// closingDependencies returns the graph that leads from each role of c to those
// that it waits for in a state in which it can be closed.
func closingDependencies(c *Context) *graph.Graph {
	g, ids := new(graph.Graph), numberRoles(c.Roles)
	var peers []int32
	for i, t := range c.Types {
		peers = peers[:0]
		for j := 0; c.Roles[i].Optional && j < len(t.Nodes); j++ {
			if n := &t.Nodes[j]; n.Has(KindClosed) {
				for _, peer := range n.Peers(c.Roles[i].Name) {
					peers = append(peers, ids[peer])
				}
			}
		}
		g.Add(peers...)
	}
	return g
}
