package theory

import "github.com/mpstgen/mpstgen/internal/base/graph"

// checkClosing returns a Diagnostics if optional roles of the projection c can
// wait for one another to close.
func (k Checker) checkClosing(c *Context) error {
	var names []string
	for i, cyclic := range closingDependencies(c).Cyclic(graph.Everywhere) {
		if cyclic {
			names = append(names, c.Roles[i].Name)
		}
	}
	if names == nil || ruleOff(ruleNoClosingCycle) {
		return nil
	}
	return Diagnostics{faultf(CodeClosingCycle, c.Pos, "deadlock: %s can wait for one another to end", list(names, "and"))}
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
