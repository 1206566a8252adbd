package process

import (
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
	"github.com/mpstgen/mpstgen/theory/internal/partition"
)

// meet finds the sends and receives that can meet, and gives each such pair one
// sort. Pairs that never meet must stay apart, or a label that nobody selects
// could make a live session untypable.
//
// It need not try every interleaving. A pair that is ready stays ready until it
// moves, so taking the roles in turn comes to every pair that any order does.
//
// The first search is breadth first, so that a fault has a short run, and it is
// enough for most sessions. But the branches of a process never rejoin, so n
// roles that each choose once can make 2ⁿ states. Later searches, each longer
// than the last, take random paths to find sorts early, and treat as one the
// joints that those sorts have made alike.
func (t *typing) meet(starts []*joint) {
	groups, left := newGrouper(t), t.left
	var random *rand.PCG
	for most := 1000 + 2*len(t.joints); ; most *= 4 {
		t.left = left
		s := &search{typing: t, groups: groups, class: t.alike(), random: random, turn: make([]int, len(t.roles))}
		if s.run(starts, most) || t.err() != nil {
			return
		}
		random = rand.NewPCG(uint64(most), 0)
	}
}

// alike returns the class of each joint. Two of one class are kept, and have the
// same messages for ever after, with sorts that are known to be the same.
func (t *typing) alike() []int32 {
	var (
		g       graph.Graph
		colours intern.Table
		colour  = make([]int32, len(t.joints))
		labels  = map[string]int32{}
	)
	for i, j := range t.joints {
		head := t.head(j)
		key, next := []int32{int32(head.role), int32(head.peer), int32(head.form)}, []int32(nil)
		if !j.kept {
			key = []int32{j.id}
		} else if head.hasValue() {
			key = append(key, int32(t.find(head.cell)))
		}
		for _, e := range j.edges {
			if _, ok := labels[e.Label]; !ok {
				labels[e.Label] = int32(len(labels))
			}
			if next = append(next, e.to.id); j.kept {
				key = append(key, labels[e.Label])
			}
		}
		g.Add(next...)
		colour[i], _ = colours.Add(key)
	}
	class, _ := partition.Coarsest(&g, colour, colours.Len())
	return class
}

// A search explores states, each the joints of a group of roles in order of turn.
type search struct {
	*typing
	groups *grouper
	class  []int32
	random *rand.PCG // nil for breadth first

	// The tables number the states alike: by their joints, and by their classes.
	states, seen intern.Table
	links        []link
	queue        []int
	turn         []int // for a role, its index in the state at hand
}

// run reports whether it has explored all states, of which it may hold most.
func (s *search) run(starts []*joint, most int) bool {
	s.add(nil, link{}) // the root of all groups
	s.queue = nil
	for _, group := range s.groups.split(starts) {
		s.add(group, link{})
	}
	for fresh := 0; len(s.queue) > 0 && len(s.links) <= most && s.err() == nil; {
		id := s.take(fresh)
		fresh = len(s.queue)
		if d := s.step(id); d != nil {
			d.Run = s.runTo(id, s.links)
		}
	}
	return len(s.queue) == 0
}

// take removes a state from the queue. A random path goes on from one at or
// after fresh, and if there is none, a new path starts anywhere.
func (s *search) take(fresh int) (id int) {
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

func (s *search) add(group []*joint, via link) {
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
	s.pay(8 * len(key))
}

// step makes the moves of the first role in turn that can send. It returns the
// fault that it finds, if any.
func (s *search) step(id int) *theory.Diagnostic {
	key := s.states.Key(int32(id))
	joints := make([]*joint, len(key))
	for i, n := range key {
		joints[i] = s.joints[n]
		s.turn[s.head(joints[i]).role] = i
	}
	for from, sender := range joints {
		out := s.head(sender)
		if out.peer == absent {
			continue
		}
		to := s.turn[out.peer] // stale if the peer is in another group
		if to >= len(joints) || !out.faces(s.head(joints[to])) {
			continue
		}
		receiver, moved := joints[to], false
		if d := s.exchange(out, s.head(receiver)); d != nil {
			return d
		}
		for _, sent := range sender.edges {
			i := slices.IndexFunc(receiver.edges, func(e edge) bool { return e.Label == sent.Label })
			if i < 0 {
				continue // the context is unsafe, which is for theory.Verify to say
			}
			if d := s.need(receiver.edges[i].to); d != nil {
				d.Notes = append(d.Notes, "this follows once "+s.does(sent.node))
				return d
			}
			joints[from], joints[to], moved = sent.to, receiver.edges[i].to, true
			groups := [][]*joint{slices.Concat(joints[from+1:], joints[:from+1])}
			if s.groups.losesPeer(sender, joints[from]) || s.groups.losesPeer(receiver, joints[to]) {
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
	d := theory.Errorf(out.pos, "%s sends %s to %s, which needs another sort", in.peerName, out.message(), out.peerName)
	d.Notes = []string{t.does(in)}
	t.faults.add(c.explain(d))
	return d
}
