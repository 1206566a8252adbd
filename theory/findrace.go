package theory

import (
	"fmt"
	"iter"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// This file applies a raceSearch to a projection, and to the space of a context.

// findRace returns the witness of a race in one of the states, or nil.
func (m *merger) findRace() (*Diagnostic, error) {
	if m.severalSenders == nil {
		return nil, nil
	}
	rs := &raceSearch{graph: m.shape, roles: len(m.Roles), budget: m.budget}
	rs.step = func(e graph.Edge) (Kind, int32, int32) {
		// A choice among receivers sends nothing itself: its deliveries do.
		n := &m.t.Nodes[e.From]
		if kind := n.Branches[e.Index].Kind; n.To != "" && (kind == KindMessage || kind == KindLost) {
			return kind, m.roles[n.From], m.roles[n.To]
		}
		return KindMessage, nobody, nobody
	}
	rs.offers = func(node, _ int32) iter.Seq[int32] {
		return func(yield func(int32) bool) {
			if n := &m.t.Nodes[node]; n.To == m.self.Name && n.Has(KindMessage) {
				yield(m.roles[n.From])
			}
		}
	}
	var tests raceTests
	stateOf := map[[2]int32]int32{} // for a test and a node of the global type, a state that has both
	for _, s := range m.severalSenders {
		nodes := m.ownNodes(s)
		senders := make([]int32, len(nodes))
		for i, n := range nodes {
			senders[i] = m.roles[m.node(n).From]
		}
		test := tests.test(m.roles[m.self.Name], senders)
		for _, n := range nodes {
			if _, known := stateOf[[2]int32{test, m.origin[n]}]; known {
				continue
			}
			stateOf[[2]int32{test, m.origin[n]}] = s
			for i := range m.node(n).messages() {
				tests.starts[test] = append(tests.starts[test], graph.Edge{From: m.origin[n], Index: int32(i)})
			}
		}
	}
	for test := range tests.keys.Len() {
		receiver, senders := tests.roles(test)
		path, _, err := rs.find(receiver, senders, tests.starts[test])
		if err != nil {
			return nil, err
		}
		if path != nil {
			path = append(path, graph.Edge{From: m.shape.Target(path[len(path)-1])}) // the rival's message
			return m.explainRace(stateOf[[2]int32{test, path[0].From}], path), nil
		}
	}
	return nil, nil
}

// ownNodes returns the nodes of state s in which the role takes part.
func (m *merger) ownNodes(s int32) []int32 {
	return slices.DeleteFunc(slices.Clone(m.states.Key(s)), func(n int32) bool { return m.part[n] != own })
}

// explainRace returns the witness of the race along a path of the global type,
// which begins in state s.
func (m *merger) explainRace(s int32, path []graph.Edge) *Diagnostic {
	var steps []Step
	for _, e := range path {
		if n := &m.t.Nodes[e.From]; n.To != "" {
			steps = append(steps, n.Step(int(e.Index)))
		}
	}
	nodes := m.ownNodes(s)
	first := nodes[slices.IndexFunc(nodes, func(n int32) bool { return m.origin[n] == path[0].From })]
	rival := nodes[slices.IndexFunc(nodes, func(n int32) bool { return m.node(n).From == steps[len(steps)-1].From })]
	run := m.globalPath(m.pathsInto(s)(first))
	if m.isDelivery[path[0].From] {
		run = run[:len(run)-1] // its choice is the first of the steps
	}
	d := raceFault(m.steps(run), steps)
	d.notef("in another branch, %s first %s, and it cannot tell the branches apart", m.self.Name, d.describe(m.self.Name, m.node(rival)))
	return d
}

// findRaces returns a witness for each receiver and set of senders with a race.
func (sp *space) findRaces() (Diagnostics, error) {
	var tests raceTests
	testOf := map[roleState]int32{}
	for s := int32(0); sp.extended && s < sp.edges.Len(); s++ {
		sender, receiver := sp.actors(s)
		if sender == receiver {
			continue
		}
		r := sp.stateIn(s, receiver)
		senders := sp.automata[receiver].senders[r.at]
		if senders == nil {
			continue
		}
		test, known := testOf[r]
		if !known {
			test = tests.test(receiver, slices.DeleteFunc(slices.Clone(senders), func(role int32) bool { return role == nobody }))
			testOf[r] = test
		}
		for i := range sp.edges.Next(s) {
			tests.starts[test] = append(tests.starts[test], graph.Edge{From: s, Index: int32(i)})
		}
	}
	var faults Diagnostics
	for test := int32(0); test < tests.keys.Len() && len(faults) <= maxFaults; test++ {
		receiver, senders := tests.roles(test)
		path, rival, err := sp.raceSearch(senders).find(receiver, senders, tests.starts[test])
		if err != nil {
			return nil, err
		}
		if path != nil {
			faults = append(faults, sp.explainRace(path, sp.stateIn(sp.edges.Target(path[len(path)-1]), rival)))
		}
	}
	return faults, nil
}

// raceSearch returns a search of the space for a race among the senders.
func (sp *space) raceSearch(senders []int32) *raceSearch {
	rs := &raceSearch{graph: &sp.edges, roles: len(sp.automata), budget: *sp.budget}
	rs.budget.left = int(rs.budget.ifSpent.Limit)
	rs.step = func(e graph.Edge) (Kind, int32, int32) {
		leader, partner := sp.actors(e.From)
		switch r := sp.stateIn(e.From, leader); {
		case sp.local(r).phase == sending:
			return KindMessage, leader, partner
		case leader != partner || sp.local(r).phase == alone && sp.node(r).Branches[e.Index].Kind == KindCrash:
			return KindLost, partner, leader
		}
		return KindMessage, nobody, nobody
	}
	rs.offers = func(s, receiver int32) iter.Seq[int32] {
		return func(yield func(int32) bool) {
			for _, sender := range senders {
				if sp.local(sp.stateIn(s, sender)) == (localState{sending, receiver}) && !yield(sender) {
					return
				}
			}
		}
	}
	return rs
}

// explainRace returns the witness of the race between the first message of the
// path and the one that the rival offers at its end.
func (sp *space) explainRace(path []graph.Edge, rival roleState) *Diagnostic {
	// Keep only the events that the two messages depend on.
	before, during := sp.runTo(path[0].From), sp.run(path)
	first := during[0]
	needed := sp.causalPast(slices.Concat(before, during), &cause{roles: []roleState{rival}})
	before = sp.causalPast(before, &cause{roles: []roleState{first.leader, first.partner, rival}, bystanders: rolesOf(needed)})
	during = append(during[:1], sp.causalPast(during[1:], &cause{roles: []roleState{rival}})...)
	d := raceFault(sp.steps(before), append(sp.steps(during), sp.node(rival).Step(0)))
	d.notef("%s", d.describeWait(sp.Roles[first.partner.role].Name, sp.node(first.partner)))
	return d
}

// rolesOf returns the leaders and partners of the events.
func rolesOf(events []event) []roleState {
	var roles []roleState
	for _, e := range events {
		roles = append(roles, e.leader, e.partner)
	}
	return roles
}

// fallibleRivals returns a fault for each state of c that waits for several senders
// of which one is fallible. Its loss would not say which branch was taken.
func fallibleRivals(c *Context) (faults Diagnostics) {
	fallible := c.Fallible()
	for i := 0; len(fallible) > 0 && i < len(c.Roles) && !ruleOff(ruleNoFallibleRival); i++ {
		role, t := c.Roles[i].Name, c.Types[i]
		for _, v := range t.shape().DepthFirst(nil) {
			n := &t.Nodes[v]
			if n.IsEnd() || n.From != "" {
				continue
			}
			peers := n.Peers(role)
			if j := slices.IndexFunc(peers, func(peer string) bool { return fallible[peer] }); j >= 0 {
				d := faultf(CodeFallibleRival, n.Pos, "%s cannot wait for either %s, because %s can be lost", role, list(peers, "or"), peers[j])
				d.Hint = fmt.Sprintf("let one role tell %s first which sender to expect", role)
				faults = append(faults, d)
			}
		}
	}
	return faults
}
