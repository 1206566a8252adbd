package theory

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A raceSearch tests whether a receiver that waits for several senders can find
// two of them ready. This is receive validity in "Complete Multiparty Session Type
// Projection with Automata" by Li, Stutz, Wies and Zufferey.
//
// Suppose that the receiver should take a message from one sender, but has not yet.
// The search walks on from that message, and keeps the set of the blocked roles:
// those that cannot get so far until the receiver has moved. At first that is the
// receiver alone. A message from a blocked role blocks its receiver, and a send
// blocks nobody, since it may go into a buffer. If another of the senders sends to
// the receiver while it is not blocked, that is a race.
//
// The graph is a global type, or the states of a context in one order.
type raceSearch struct {
	graph *graph.Graph
	roles int
	// step returns the kind and the roles of an edge. If it is not a message or a
	// loss, from is nobody.
	step   func(graph.Edge) (kind Kind, from, to int32)
	budget budget // for each call of find
}

// A walk is a path from one of the receiver's messages, linked backwards.
type walk struct {
	before  *walk // nil for the receiver's message
	edge    graph.Edge
	sender  int32 // of the receiver's message, or nobody if the walk stands for several
	blocked roleSet
}

// find returns a path from one of the starts to the message that races with it, or
// nil. The starts are messages that the receiver takes in one state, in which it
// waits for the senders.
func (rs *raceSearch) find(receiver int32, senders []int32, starts []graph.Edge) ([]graph.Edge, error) {
	if ruleOff(ruleNoRace) {
		return nil, nil
	}
	// There can be exponentially many blocked sets. So first keep for each node only
	// the roles that are blocked on every path to it. That misses no race.
	w, err := rs.search(receiver, senders, starts, intersectWalks)
	if w != nil {
		w, err = rs.search(receiver, senders, starts, keepLeastBlocked)
	}
	var path []graph.Edge
	for ; w != nil; w = w.before {
		path = append(path, w.edge)
	}
	slices.Reverse(path)
	return path, err
}

// covers reports whether w finds every race that o finds from the same node.
func (w *walk) covers(o *walk) bool {
	return (w.sender == nobody || w.sender == o.sender) && o.blocked.hasAll(w.blocked)
}

// keepLeastBlocked adds w to the walks known at a node.
func keepLeastBlocked(known []*walk, w *walk) []*walk {
	return append(slices.DeleteFunc(known, w.covers), w)
}

// intersectWalks changes w so that it covers the one walk known at a node, and
// replaces that.
func intersectWalks(known []*walk, w *walk) []*walk {
	for _, o := range known {
		w.blocked = w.blocked.intersect(o.blocked)
		if w.sender != o.sender {
			w.sender = nobody
		}
	}
	return append(known[:0], w)
}

// search walks breadth first, and returns the first walk that ends in a race. It
// calls add for a walk that none of those known at its node covers.
func (rs *raceSearch) search(receiver int32, senders []int32, starts []graph.Edge, add func([]*walk, *walk) []*walk) (*walk, error) {
	work := rs.budget
	rivals := newRoleSet(rs.roles, senders...)
	known := map[int32][]*walk{}
	var queue []*walk
	visit := func(w *walk) {
		node := rs.graph.Target(w.edge)
		if w.blocked.hasAllBut(rivals, w.sender) || slices.ContainsFunc(known[node], func(o *walk) bool { return o.covers(w) }) {
			return
		}
		work.payState(2*len(w.blocked) + len(known[node]))
		known[node] = add(known[node], w)
		queue = append(queue, w)
	}
	onlyReceiver := newRoleSet(rs.roles, receiver)
	for _, e := range starts {
		_, sender, _ := rs.step(e)
		visit(&walk{edge: e, sender: sender, blocked: onlyReceiver})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		w := queue[0]
		node := rs.graph.Target(w.edge)
		if err := work.err(); err != nil {
			return nil, err
		}
		for i := range rs.graph.Next(node) {
			next := &walk{w, graph.Edge{From: node, Index: int32(i)}, w.sender, w.blocked}
			switch kind, from, to := rs.step(next.edge); {
			case from == nobody:
			case kind == KindLost && from == receiver:
				continue // a lost receiver takes no message
			case kind == KindLost && !ruleOff(ruleLossBlocksNobody):
				// A loss is noticed whatever the lost role was waiting for.
			case w.blocked.has(from):
				next.blocked = w.blocked.with(to)
			case to == receiver && from != w.sender && rivals.has(from):
				return next, nil
			}
			visit(next)
		}
	}
	return nil, nil
}

// findRace returns the witness of a race in one of the states, or nil.
func (m *merger) findRace() (*Diagnostic, error) {
	rs := &raceSearch{graph: m.shape, roles: len(m.Roles), budget: *m.budget}
	rs.step = func(e graph.Edge) (Kind, int32, int32) {
		// A choice among receivers sends nothing itself: its deliveries do.
		n := &m.t.Nodes[e.From]
		if kind := n.Branches[e.Index].Kind; n.To != "" && (kind == KindMessage || kind == KindLost) {
			return kind, m.roles[n.From], m.roles[n.To]
		}
		return KindMessage, nobody, nobody
	}
	for _, s := range m.severalSenders {
		nodes := slices.DeleteFunc(slices.Clone(m.states.Key(s)), func(n int32) bool { return m.part[n] != own })
		var senders []int32
		var starts []graph.Edge
		for _, n := range nodes {
			senders = append(senders, m.roles[m.node(n).From])
			for i := range m.node(n).messages() {
				starts = append(starts, graph.Edge{From: m.origin[n], Index: int32(i)})
			}
		}
		path, err := rs.find(m.roles[m.self.Name], senders, starts)
		if err != nil {
			return nil, err
		}
		if path != nil {
			return m.explainRace(s, nodes, path), nil
		}
	}
	return nil, nil
}

// explainRace returns the witness of the race along a path of the global type, in
// the state s that has those nodes of the role's own.
func (m *merger) explainRace(s int32, nodes []int32, path []graph.Edge) *Diagnostic {
	var steps []Step
	for _, e := range path {
		if n := &m.t.Nodes[e.From]; n.To != "" {
			steps = append(steps, n.Step(int(e.Index)))
		}
	}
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

// raceFault returns the witness of a race between the first and the last of the
// steps, which follow the run.
func raceFault(run, steps []Step) *Diagnostic {
	first, last := steps[0], steps[len(steps)-1]
	d := faultf(CodeRace, first.Pos, "race: %s waits for %s or %s, and both can be ready to send", first.To, first.From, last.From)
	d.relate(last.Pos, fmt.Sprintf("%s can send %s too early", last.From, last.name()))

	// The second order has only the steps that the last one depends on.
	early := []Step{first, last}
	needed := map[string]bool{last.From: true}
	for i := len(steps) - 2; i > 0; i-- {
		if s := steps[i]; s.Kind == KindMessage && (needed[s.From] || needed[s.To]) || s.Kind == KindLost && needed[s.To] {
			needed[s.From] = needed[s.From] || s.Kind == KindMessage
			early = append(early, s)
		}
	}
	slices.Reverse(early)
	d.Run, d.Orders = run, [2][]Step{steps, early}
	d.Hint = fmt.Sprintf("let %s wait for a message from %s before it sends %s, or let one role tell %[2]s first which sender to expect",
		last.From, first.To, last.name())
	return d
}
