package process

import (
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
	"github.com/mpstgen/mpstgen/theory/internal/partition"
)

// unifyExchanges finds the sends and receives that can meet in some run, and gives
// each such pair one sort. Pairs that never meet must not be unified, or a label
// that nobody selects could make a live session untypable.
//
// It need not try every interleaving. A pair that is ready stays ready until it
// moves, so giving the roles turns in rotation finds every pair that any order does.
//
// The first search is breadth first, so that an error has a short run, and it is
// enough for most sessions. But the branches of a process never rejoin, so n roles
// that each choose once can make 2ⁿ states. Later searches, each longer than the
// last, take random paths to find sorts early, and treat as one the subsets that
// those sorts have made equivalent.
func (t *typing) unifyExchanges(starts []*subset) {
	groups, budget := newGrouper(t), t.budget
	var random *rand.PCG
	for maxStates := 1000 + 2*len(t.subsets); ; maxStates *= 4 {
		t.budget = budget
		s := &search{typing: t, groups: groups, class: t.equivalenceClasses(), random: random, turn: make([]int, len(t.roles))}
		if s.run(starts, maxStates) || t.err() != nil {
			return
		}
		random = rand.NewPCG(uint64(maxStates), 0)
	}
}

// equivalenceClasses returns a class for each subset. Two subsets have the same
// class only if both are included and allow the same messages for ever after, with
// sorts that are already known to be equal.
func (t *typing) equivalenceClasses() []int32 {
	var (
		g       graph.Graph
		colours intern.Table
		colour  = make([]int32, len(t.subsets))
		labels  = map[string]int32{}
	)
	for i, j := range t.subsets {
		firstMember := t.firstMember(j)
		key, next := []int32{int32(firstMember.role), int32(firstMember.peer), int32(firstMember.form)}, []int32(nil)
		if !j.included {
			key = []int32{j.id}
		} else if firstMember.hasValue() {
			key = append(key, int32(t.find(firstMember.cell)))
		}
		for _, e := range j.edges {
			if _, ok := labels[e.Label]; !ok {
				labels[e.Label] = int32(len(labels))
			}
			if next = append(next, e.to.id); j.included {
				key = append(key, labels[e.Label])
			}
		}
		g.Add(next...)
		colour[i], _ = colours.Add(key)
	}
	class, _ := partition.Coarsest(&g, colour, colours.Len())
	return class
}

// A search explores the states of a session. A state holds one subset for each role
// of a group, in the order in which the roles get their turns.
type search struct {
	*typing
	groups *grouper
	class  []int32   // of each subset
	random *rand.PCG // nil for breadth first

	// Both tables give a state the same number. The key in states is its subsets,
	// and the key in seen is their classes.
	states, seen intern.Table
	links        []link // for each state, how it was reached
	queue        []int  // the states still to explore
	turn         []int  // for each role, its index in the state being explored
}

// run explores the states that follow starts. It gives up once it holds more than
// maxStates, and reports whether it has explored them all.
func (s *search) run(starts []*subset, maxStates int) bool {
	s.add(nil, link{}) // state 0, from which the first state of each group is reached
	s.queue = nil
	for _, group := range s.groups.split(starts) {
		s.add(group, link{})
	}
	for fresh := 0; len(s.queue) > 0 && len(s.links) <= maxStates && s.err() == nil; {
		id := s.dequeue(fresh)
		fresh = len(s.queue)
		if d := s.step(id); d != nil {
			d.Run = s.runTo(id, s.links)
		}
	}
	return len(s.queue) == 0
}

// dequeue removes a state from the queue, and returns it. A random search goes on
// from one of the states that the last step added, which start at index fresh. If
// there is none, it starts a new path from any state.
func (s *search) dequeue(fresh int) (id int) {
	if s.random == nil {
		id, s.queue = s.queue[0], s.queue[1:]
		return id
	}
	last := len(s.queue) - 1
	if fresh > last {
		fresh = 0
	}
	i := fresh + int(s.random.Uint64()%uint64(last+1-fresh))
	id, s.queue[i], s.queue = s.queue[i], s.queue[last], s.queue[:last]
	return id
}

// add queues the state of a group, unless an equivalent one is known.
func (s *search) add(group []*subset, via link) {
	key := make([]int32, len(group))
	for i, j := range group {
		key[i] = s.class[j.id]
	}
	id, added := s.seen.Add(key)
	if !added {
		return
	}
	for i, j := range group {
		key[i] = j.id
	}
	s.states.Add(key)
	s.links, s.queue = append(s.links, via), append(s.queue, int(id))
	s.charge(8 * len(key))
}

// step makes the moves of the first role in turn that can send. It returns the
// fault that it finds, if any.
func (s *search) step(id int) *theory.Diagnostic {
	key := s.states.Key(int32(id))
	subsets := make([]*subset, len(key))
	for i, n := range key {
		subsets[i] = s.subsets[n]
		s.turn[s.firstMember(subsets[i]).role] = i
	}
	for from, sender := range subsets {
		out := s.firstMember(sender)
		if out.peer == absent {
			continue
		}
		to := s.turn[out.peer] // stale if the peer is in another group
		if to >= len(subsets) || !out.sendsTo(s.firstMember(subsets[to])) {
			continue
		}
		receiver, moved := subsets[to], false
		if d := s.exchange(out, s.firstMember(receiver)); d != nil {
			return d
		}
		for _, sent := range sender.edges {
			i := slices.IndexFunc(receiver.edges, func(e edge) bool { return e.Label == sent.Label })
			if i < 0 {
				continue // the context is unsafe, which is for theory.Verify to say
			}
			if d := s.mustInclude(receiver.edges[i].to); d != nil {
				d.AddNote(sent.node.pos, "this follows once "+s.describe(sent.node))
				return d
			}
			subsets[from], subsets[to], moved = sent.to, receiver.edges[i].to, true
			groups := [][]*subset{slices.Concat(subsets[from+1:], subsets[:from+1])}
			if s.groups.losesPeer(sender, subsets[from]) || s.groups.losesPeer(receiver, subsets[to]) {
				groups = s.groups.split(groups[0])
			}
			for _, group := range groups {
				s.add(group, link{id, sent.node, sent.arm})
			}
		}
		if moved {
			break
		}
	}
	return nil
}

// exchange gives one sort to the values of two nodes that meet, if they have any.
func (t *typing) exchange(out, in *node) *theory.Diagnostic {
	if !out.hasValue() || !in.hasValue() {
		return nil
	}
	c := t.unify(out.cell, in.cell)
	if c == nil {
		return nil
	}
	d := fault.New(codeSort, out.pos, "%s sends %s to %s, which needs another sort", in.peerName, out.message(), out.peerName)
	d.AddNote(in.pos, t.describe(in))
	t.faults.add(c.explain(d))
	return d
}
