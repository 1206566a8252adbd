package theory

import (
	"fmt"
	"iter"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A raceSearch tests whether a receiver that waits for several senders can find
// two of them ready. This is the receive validity of Li, Stutz, Wies and Zufferey
// (CAV 2023).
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
	step func(graph.Edge) (kind Kind, from, to int32)
	// offers yields the roles that send to the receiver at a node.
	offers func(node, receiver int32) iter.Seq[int32]
	budget budget // for each call of find
}

// raceTests collects the starts of searches, by receiver and set of senders.
type raceTests struct {
	keys   intern.Table // the receiver, and then its senders, sorted
	starts [][]graph.Edge
}

// test returns the number of the test for a receiver that waits for the senders.
func (ts *raceTests) test(receiver int32, senders []int32) int32 {
	key := append([]int32{receiver}, senders...)
	slices.Sort(key[1:])
	test, added := ts.keys.Add(append(key[:1], slices.Compact(key[1:])...))
	if added {
		ts.starts = append(ts.starts, nil)
	}
	return test
}

// roles returns the receiver and the senders of a test.
func (ts *raceTests) roles(test int32) (receiver int32, senders []int32) {
	key := ts.keys.Key(test)
	return key[0], key[1:]
}

// A walk is a path from one of the receiver's messages, linked backwards.
type walk struct {
	before  *walk // nil for the receiver's message
	edge    graph.Edge
	blocked roleSet
	// harmless has the roles whose messages are no race: the blocked ones, and the
	// sender of the receiver's message.
	harmless roleSet
}

// find returns a path from one of the starts to a node at which a rival's message
// races with it, and that rival. The path is nil if there is no race. The starts are
// messages that the receiver takes in states in which it waits for just those senders.
// Testing such states together visits what follows them only once.
func (rs *raceSearch) find(receiver int32, senders []int32, starts []graph.Edge) (path []graph.Edge, rival int32, err error) {
	if ruleOff(ruleNoRace) {
		return nil, nobody, nil
	}
	// There can be exponentially many blocked sets. So first keep for each node only
	// the roles that are blocked on every path to it. That misses no race.
	w, rival, err := rs.search(receiver, senders, starts, intersectWalks)
	if w != nil {
		w, rival, err = rs.search(receiver, senders, starts, keepLeastBlocked)
	}
	for ; w != nil; w = w.before {
		path = append(path, w.edge)
	}
	slices.Reverse(path)
	return path, rival, err
}

// covers reports whether w finds every race that o finds from the same node.
func (w *walk) covers(o *walk) bool {
	return o.blocked.hasAll(w.blocked) && o.harmless.hasAll(w.harmless)
}

// keepLeastBlocked adds w to the walks known at a node.
func keepLeastBlocked(known []*walk, w *walk) []*walk {
	return append(slices.DeleteFunc(known, w.covers), w)
}

// intersectWalks changes w so that it covers the one walk known at a node, and
// replaces that.
func intersectWalks(known []*walk, w *walk) []*walk {
	for _, o := range known {
		w.blocked, w.harmless = w.blocked.intersect(o.blocked), w.harmless.intersect(o.harmless)
	}
	return append(known[:0], w)
}

// search walks breadth first, and returns the first walk that ends in a race, and
// the rival. It calls add for a walk that none of those known at its node covers.
func (rs *raceSearch) search(receiver int32, senders []int32, starts []graph.Edge, add func([]*walk, *walk) []*walk) (*walk, int32, error) {
	work := rs.budget
	rivals := newRoleSet(rs.roles, senders...)
	known := map[int32][]*walk{}
	var queue []*walk
	visit := func(w *walk) {
		node := rs.graph.Target(w.edge)
		if w.harmless.hasAll(rivals) || slices.ContainsFunc(known[node], func(o *walk) bool { return o.covers(w) }) {
			return
		}
		work.payState(4*len(w.blocked) + len(known[node]))
		known[node] = add(known[node], w)
		queue = append(queue, w)
	}
	onlyReceiver := newRoleSet(rs.roles, receiver)
	for _, e := range starts {
		_, sender, _ := rs.step(e)
		visit(&walk{edge: e, blocked: onlyReceiver, harmless: onlyReceiver.with(sender)})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		w := queue[0]
		node := rs.graph.Target(w.edge)
		if err := work.err(); err != nil {
			return nil, nobody, err
		}
		for sender := range rs.offers(node, receiver) {
			if rivals.has(sender) && !w.harmless.has(sender) {
				return w, sender, nil
			}
		}
		for i := range rs.graph.Next(node) {
			next := &walk{w, graph.Edge{From: node, Index: int32(i)}, w.blocked, w.harmless}
			switch kind, from, to := rs.step(next.edge); {
			case from == nobody:
			case kind == KindLost && from == receiver:
				continue // a lost receiver takes no message
			case kind == KindLost && !ruleOff(ruleLossBlocksNobody):
				// A loss is noticed whatever the lost role was waiting for.
			case w.blocked.has(from):
				next.blocked, next.harmless = w.blocked.with(to), w.harmless.with(to)
			}
			visit(next)
		}
	}
	return nil, nobody, nil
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
