package theory

import (
	"math"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A space is the graph that the paper's synthesis walks: a state is a vector and
// the sender whose turn it is, and turns go round in the order of the roles.
//
// One order of independent messages stands for all. A meeting lasts until it
// fires and excludes every other for its two roles, so no order can disable or
// reveal anything, and taking turns makes each infinite path fair.
//
// A state whose roles fall into groups is a fork. Its edges lead to one state
// for each group, in which all other roles appear to have ended. The groups run
// side by side, so they cost their sum and not their product.
type space struct {
	*machine
	// The key of a state is its turn, the index of its first word that is not
	// zero, and its words from there to the last that is not zero.
	states intern.Table
	edges  graph.Graph
	parent []int32 // the state from which each was first reached
	fork   []bool

	budget   *budget
	splitter *splitter        // nil if the space has no forks
	splits   map[int32]*split // of the forks that have no edges yet
	key      []int32
}

// The parts of a key.
const keyTurn, keyOffset, keyWords = 0, 1, 2

// newSpace returns a space that holds the initial state of m.
func newSpace(m *machine, forks bool, b *budget) *space {
	sp := &space{machine: m, budget: b, splits: map[int32]*split{}}
	v := m.start()
	sp.add(v, 0, -1)
	if forks {
		sp.splitter = &splitter{machine: m, owner: make([]int, len(m.locals))}
		sp.trySplit(0, v, count(len(m.locals)))
	}
	return sp
}

// explore adds all states breadth first, or stops at the first event that until
// accepts. It returns the state of that event, or -1. A nil until accepts none.
func (sp *space) explore(until func(event) bool) (int32, error) {
	v, w := make(vector, len(sp.readyBits)), make(vector, len(sp.readyBits))
	var next, seeds []int32
	var events []event
	for s := int32(0); s < sp.states.Len(); s++ {
		next, events = next[:0], events[:0]
		if turn := sp.load(v, s); sp.fork[s] {
			next = sp.addGroups(next, s, v, w)
		} else if turn != nobody {
			events = sp.events(events, v, turn)
		}
		for _, e := range events {
			if until != nil && until(e) {
				return s, nil
			}
			copy(w, v)
			sp.fire(w, e)
			t, added := sp.add(w, e.from+1, s)
			next = append(next, t)
			if added && sp.splitter != nil {
				seeds = sp.splitter.loosened(seeds[:0], w, e.from, e.fromAt)
				seeds = sp.splitter.loosened(seeds, w, e.to, e.toAt)
				sp.trySplit(t, w, seeds)
			}
			if sp.budget.err() != nil {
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
	if state, added = sp.states.Add(sp.key); added {
		sp.budget.payState(len(sp.key))
		sp.parent, sp.fork = append(sp.parent, parent), append(sp.fork, false)
	}
	return state, added
}

func (sp *space) trySplit(s int32, v vector, seeds []int32) {
	if groups := sp.splitter.split(v, seeds); groups != nil {
		sp.fork[s], sp.splits[s] = true, groups
		for _, group := range groups.groups {
			sp.budget.left -= len(group) / stateWords
		}
	}
}

// addGroups appends the states of the groups of the fork s, whose vector is v.
// It overwrites v and scratch.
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
			l := &sp.locals[role]
			scratch[l.word] |= v[l.word] & l.field()
			v[l.word] &^= l.field()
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

// pointAt returns the point of role in state s.
func (sp *space) pointAt(s, role int32) int32 {
	key, l := sp.states.Key(s), &sp.locals[role]
	if i := int(l.word - key[keyOffset]); i >= 0 && keyWords+i < len(key) {
		return l.pointIn(key[keyWords+i])
	}
	return 0
}

// actors returns the roles that move on the edges from s, or nobody.
func (sp *space) actors(s int32) (from, to int32) {
	if from = sp.states.Key(s)[keyTurn]; from == nobody || sp.fork[s] {
		return nobody, nobody
	}
	return from, sp.locals[from].peerAt[sp.pointAt(s, from)]
}

// acts reports whether role moves on the edges from s.
func (sp *space) acts(s, role int32) bool {
	from, to := sp.actors(s)
	return role == from || role == to
}

// allEnded reports whether every role of s has ended.
func (sp *space) allEnded(s int32) bool { return len(sp.states.Key(s)) == keyWords }

// run returns the events along a path.
func (sp *space) run(path []graph.Edge) []event {
	var run, events []event
	v := make(vector, len(sp.readyBits))
	for _, e := range path {
		if !sp.fork[e.From] {
			turn := sp.load(v, e.From)
			events = sp.events(events[:0], v, turn)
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

// stop returns a shortest run after which no role can move and some group is in
// a state that faulty accepts, and whether there is one.
func (sp *space) stop(faulty func(int32) bool) ([]event, bool) {
	var stuck []int32
	for s := range sp.edges.Len() {
		if len(sp.edges.Next(s)) == 0 {
			stuck = append(stuck, s)
		}
	}
	bad := slices.DeleteFunc(slices.Clone(stuck), func(s int32) bool { return !faulty(s) })
	if len(bad) == 0 {
		return nil, false
	}
	// At a fork every group must stop, and one of them at a fault.
	reverse := sp.edges.Reverse()
	toStop := sp.distances(reverse, stuck, func(fork int32, distance []int) int {
		sum := 0
		for _, s := range sp.edges.Next(fork) {
			sum = min(sum+distance[s], unreachable)
		}
		return sum
	})
	culprit := func(fork int32, distance []int) int32 {
		return slices.MinFunc(sp.edges.Next(fork), func(s, t int32) int {
			return (distance[s] - toStop[s]) - (distance[t] - toStop[t])
		})
	}
	toFault := sp.distances(reverse, bad, func(fork int32, distance []int) int {
		s := culprit(fork, distance)
		if toStop[fork] == unreachable || distance[s] == unreachable {
			return unreachable
		}
		return toStop[fork] - toStop[s] + distance[s]
	})
	if toFault[0] == unreachable {
		return nil, false
	}

	type task struct {
		state    int32
		distance []int
	}
	var path []graph.Edge
	for tasks := []task{{0, toFault}}; len(tasks) > 0; tasks = tasks[1:] {
		s, distance := tasks[0].state, tasks[0].distance
		for !sp.fork[s] && distance[s] > 0 {
			i := slices.IndexFunc(sp.edges.Next(s), func(t int32) bool { return distance[t] < distance[s] })
			path = append(path, graph.Edge{From: s, Index: int32(i)})
			s = sp.edges.Next(s)[i]
		}
		if sp.fork[s] {
			chosen := culprit(s, distance)
			for _, t := range sp.edges.Next(s) {
				if t == chosen {
					tasks = append(tasks, task{t, distance})
				} else {
					tasks = append(tasks, task{t, toStop})
				}
			}
		}
	}
	return sp.run(path), true
}

// unreachable is a distance that two can be added to without overflow.
const unreachable = math.MaxInt / 2

// distances returns the number of events from each state to one of the targets,
// where atFork gives that of a fork from those of its groups.
func (sp *space) distances(reverse *graph.Graph, targets []int32, atFork func(int32, []int) int) []int {
	distance := slices.Repeat([]int{unreachable}, int(sp.edges.Len()))
	for _, s := range targets {
		distance[s] = 0
	}
	for queue := slices.Clone(targets); len(queue) > 0; queue = queue[1:] {
		for _, s := range reverse.Next(queue[0]) {
			d := distance[queue[0]] + 1
			if sp.fork[s] {
				d = atFork(s, distance)
			}
			if d < distance[s] {
				distance[s] = d
				queue = append(queue, s)
			}
		}
	}
	return distance
}
