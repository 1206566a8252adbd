package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A space is the graph that the paper's synthesis walks: a state is a vector and
// the leader whose turn it is, and turns go round in the order of the roles.
//
// This one order of independent events stands for all. Unless there is a race, a
// redex lasts until it fires and excludes every other for its roles. So no order
// can disable or reveal anything, and taking turns makes each infinite path fair.
//
// A state whose roles fall into groups that can never talk again may be split. Its
// edges then lead to one state for each group, in which all other roles appear to
// have ended. The groups run side by side, so they cost their sum and not their
// product.
type space struct {
	*machine
	// The key of a state is its turn, the index of its first word that is not
	// zero, and its words from there to the last that is not zero.
	states  intern.Table
	edges   graph.Graph
	parent  []int32 // the state from which each was first reached
	isSplit []bool

	searchOrder
	budget   *budget
	splitter *splitter        // nil if no state is split
	splits   map[int32]*split // of the split states that have no edges yet
	key      []int32
}

// A searchOrder says which events a space follows.
type searchOrder struct {
	first int32 // the role that is offered the first turn
	// split allows split states. An extended context has none, since there it
	// matters whether a role has ended, even to those that it never talks to again.
	split bool
	// mayLead, if not nil, says whether a role that is ready may have the turn.
	mayLead func(v vector, role int32) bool
}

// The parts of a key.
const keyTurn, keyOffset, keyWords = 0, 1, 2

// newSpace returns a space that holds the initial state of m.
func newSpace(m *machine, order searchOrder, b *budget) *space {
	sp := &space{machine: m, searchOrder: order, budget: b, splits: map[int32]*split{}}
	v := m.start()
	sp.add(v, order.first, -1)
	if order.split && !m.extended {
		sp.splitter = &splitter{machine: m, owner: make([]int, len(m.automata))}
		sp.trySplit(0, v, count(len(m.automata)))
	}
	return sp
}

// explore adds all states breadth first, or stops at the first event that until
// accepts. It returns the state of that event, or -1. A nil until accepts none.
func (sp *space) explore(until func(event) bool) (int32, error) {
	v, w := sp.newVector(), sp.newVector()
	var next, seeds []int32
	var events []event
	for s := int32(0); s < sp.states.Len(); s++ {
		next, events = next[:0], events[:0]
		turn := sp.load(v, s)
		if sp.isSplit[s] {
			next = sp.addGroups(next, s, v, w)
		} else if turn != nobody {
			events = sp.eventsOf(events, v, turn)
		}
		for _, e := range events {
			if until != nil && until(e) {
				return s, nil
			}
			copy(w, v)
			sp.fire(w, e)
			// A role keeps the turn after a decision, to make the move that it decided on.
			first := turn + 1
			if sp.isDecision(e) {
				first = turn
			}
			t, added := sp.add(w, first, s)
			next = append(next, t)
			if added && sp.splitter != nil {
				seeds = sp.splitter.appendCutLinks(seeds[:0], w, e.leader)
				seeds = sp.splitter.appendCutLinks(seeds, w, e.partner)
				sp.trySplit(t, w, seeds)
			}
			if sp.budget.left < 0 {
				break
			}
		}
		sp.budget.payEdges(len(next))
		if err := sp.budget.err(); err != nil {
			return -1, err
		}
		sp.edges.Add(next...)
	}
	return -1, nil
}

// turn returns the first role from the role first on, going round, that is ready
// and may lead, or nobody.
func (sp *space) turn(v vector, first int32) int32 {
	firstReady := sp.nextReady(v, first)
	for role := firstReady; role != nobody; {
		if sp.mayLead == nil || sp.mayLead(v, role) {
			return role
		}
		if role = sp.nextReady(v, role+1); role == firstReady {
			break
		}
	}
	return nobody
}

// add returns the state for v in which the turn starts from the role first.
func (sp *space) add(v vector, first, parent int32) (state int32, added bool) {
	lo, hi := 0, len(v)
	for hi > 0 && v[hi-1] == 0 {
		hi--
	}
	for lo < hi && v[lo] == 0 {
		lo++
	}
	sp.key = append(append(sp.key[:0], sp.turn(v, first), int32(lo)), v[lo:hi]...)
	state, added = sp.states.Add(sp.key)
	if added {
		sp.budget.payState(len(sp.key))
		sp.parent, sp.isSplit = append(sp.parent, parent), append(sp.isSplit, false)
	}
	return state, added
}

// trySplit marks state s as split if its vector v has several groups, each of which
// would hold one of the seeds.
func (sp *space) trySplit(s int32, v vector, seeds []int32) {
	if groups := sp.splitter.split(v, seeds); groups != nil {
		sp.isSplit[s], sp.splits[s] = true, groups
		for _, group := range groups.groups {
			sp.budget.left -= len(group) / stateWords
		}
	}
}

// addGroups appends the states of the groups of the split state s, whose vector is
// v. It overwrites v and scratch.
func (sp *space) addGroups(next []int32, s int32, v, scratch vector) []int32 {
	add := func(v vector) {
		t, _ := sp.add(v, 0, s)
		next = append(next, t)
	}
	parts := sp.splits[s]
	delete(sp.splits, s)
	for _, group := range parts.groups {
		clear(scratch)
		for _, role := range group {
			sp.transfer(v, scratch, role)
		}
		add(scratch)
	}
	if parts.rest {
		add(v)
	}
	return next
}

// load sets v to the vector of state s, and returns whose turn it is.
func (sp *space) load(v vector, s int32) (turn int32) {
	key := sp.states.Key(s)
	clear(v)
	copy(v[key[keyOffset]:], key[keyWords:])
	return key[keyTurn]
}

// stateIn returns where role is in state s.
func (sp *space) stateIn(s, role int32) roleState {
	key, f := sp.states.Key(s), &sp.fields[role]
	if i := int(f.word - key[keyOffset]); i >= 0 && keyWords+i < len(key) {
		return roleState{role, f.in(key[keyWords+i])}
	}
	return roleState{role, 0}
}

// waits reports whether role has something left to do in state s.
func (sp *space) waits(s, role int32) bool { return sp.local(sp.stateIn(s, role)).phase.waiting() }

// actors returns the leader of the events of s and its partner, or nobody.
func (sp *space) actors(s int32) (leader, partner int32) {
	leader = sp.states.Key(s)[keyTurn]
	if leader == nobody || sp.isSplit[s] {
		return nobody, nobody
	}
	state := sp.local(sp.stateIn(s, leader))
	if state.phase == sending || state.peer != nobody && sp.local(sp.stateIn(s, state.peer)).phase == lost {
		return leader, state.peer
	}
	return leader, leader
}

// acts reports whether role takes part in the events of s.
func (sp *space) acts(s, role int32) bool {
	leader, partner := sp.actors(s)
	return role == leader || role == partner
}

// run returns the events along a path.
func (sp *space) run(path []graph.Edge) []event {
	var run, events []event
	v := sp.newVector()
	for _, e := range path {
		if !sp.isSplit[e.From] {
			turn := sp.load(v, e.From)
			events = sp.eventsOf(events[:0], v, turn)
			run = append(run, events[e.Index])
		}
	}
	return run
}

// runTo returns the events that first led to s.
func (sp *space) runTo(s int32) []event {
	var path []graph.Edge
	for ; s != 0; s = sp.parent[s] {
		from := sp.parent[s]
		path = append(path, graph.Edge{From: from, Index: int32(slices.Index(sp.edges.Next(from), s))})
	}
	slices.Reverse(path)
	return sp.run(path)
}
