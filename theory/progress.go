package theory

import (
	"math/bits"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A progress answers whether roles get to move in a space.
type progress struct {
	*space
	// failed has the states in which the session has failed or is bound to. It is nil
	// if no role is fallible.
	failed []bool
	// moves leads from a role to the other states, in which it moves. A wait also ends
	// when the session fails, so waitEnds adds the failed states for every role.
	moves, waitEnds *graph.Graph
	flow            *graph.Flow
}

func newProgress(sp *space) *progress {
	p := &progress{space: sp, flow: graph.NewFlow(&sp.edges, sp.edges.Reverse())}
	if slices.ContainsFunc(sp.automata, func(a automaton) bool { return a.lostAt != 0 }) {
		p.findFailures()
	}
	p.moves = p.statesByRole(nil)
	p.waitEnds = p.moves
	if p.failed != nil {
		p.waitEnds = p.statesByRole(count(len(sp.automata)))
	}
	return p
}

// findFailures sets p.failed.
func (p *progress) findFailures() {
	v := p.newVector()
	var marks graph.Graph
	marks.Add(slices.DeleteFunc(count(int(p.edges.Len())), func(s int32) bool {
		p.load(v, s)
		return !p.hasFailed(v)
	})...)
	p.flow.Solve(&marks, 0, 1, graph.Everywhere)
	p.failed = make([]bool, p.edges.Len())
	for _, s := range p.flow.Touched() {
		p.failed[s] = true
	}
}

func (p *progress) failedIn(s int32) bool { return p.failed != nil && p.failed[s] }

// statesByRole returns the graph that leads from each role to the states in which it
// moves. In a failed state, the given roles count as moving.
func (p *progress) statesByRole(ifFailed []int32) *graph.Graph {
	var pair [2]int32
	return graph.Invert(p.edges.Len(), int32(len(p.automata)), func(s int32) []int32 {
		if p.failedIn(s) {
			return ifFailed
		}
		pair[0], pair[1] = p.actors(s)
		if pair[0] == nobody {
			return nil
		}
		return pair[:]
	})
}

// starved returns the roles that can wait for ever and are not optional. A wait
// begins at the start or just after a move of the role, so only those states need
// a look.
func (p *progress) starved() []int32 {
	var starved []int32
	// A role is in one group of a split state, but must move after every other choice.
	isChoice := func(s int32) bool { return !p.isSplit[s] }
	for role := range p.moves.Len() {
		bit := role % graph.Width
		if bit == 0 {
			p.flow.Solve(p.waitEnds, role, graph.Width, isChoice)
		}
		starves := func(s int32) bool { return p.flow.Ahead[s]>>bit&1 == 0 && p.waits(s, role) }
		starvesAfter := func(s int32) bool { return slices.ContainsFunc(p.edges.Next(s), starves) }
		if !p.Roles[role].Optional && (starves(0) || slices.ContainsFunc(p.moves.Next(role), starvesAfter)) {
			starved = append(starved, role)
		}
	}
	return starved
}

// bypassedByLoops reports for each role whether the others can run for ever while it
// waits. Only for such a role is a search for a loop worth its time.
func (p *progress) bypassedByLoops() []bool {
	cyclic := p.edges.Cyclic(graph.Everywhere)
	var loops graph.Graph
	var next []int32
	for s := range p.edges.Len() {
		next = append(next[:0], p.edges.Next(s)...)
		loops.Add(slices.DeleteFunc(next, func(t int32) bool { return !cyclic[s] || !cyclic[t] })...)
	}
	bypassed := make([]bool, len(p.automata))
	flow := graph.NewFlow(&loops, loops.Reverse())
	for first := int32(0); first < p.moves.Len(); first += graph.Width {
		flow.Solve(p.waitEnds, first, graph.Width, graph.Everywhere)
		undecided := ^uint64(0) >> max(0, first+graph.Width-p.moves.Len())
		for s := range loops.Len() {
			for avoided := undecided &^ flow.Ahead[s]; avoided != 0 && cyclic[s]; avoided &= avoided - 1 {
				if bit := bits.TrailingZeros64(avoided); p.waits(s, first+int32(bit)) {
					bypassed[first+int32(bit)] = true
					undecided &^= 1 << bit
				}
			}
		}
	}
	return bypassed
}

// blockedForGood returns a test for the states in which role waits and can never
// move again, or nil if there are none. The test is valid until the next call.
func (p *progress) blockedForGood(role int32) func(int32) bool {
	p.flow.Solve(p.moves, role, 1, nil)
	blocked := func(s int32) bool { return p.flow.Ahead[s] == 0 && p.waits(s, role) && !p.failedIn(s) }
	for s := range p.edges.Len() {
		if blocked(s) {
			return blocked
		}
	}
	return nil
}

// blockedRoles returns the roles that are blocked for good and may not be, in a
// space with no split states. Every such role is blocked in a bottom component: a
// strongly connected one that no edge leaves, except to fail the session. The keys are one state of each.
func (p *progress) blockedRoles() map[int32][]int32 {
	component, components := p.edges.Components(graph.Everywhere)
	states := graph.Invert(p.edges.Len(), components, func(s int32) []int32 { return component[s : s+1] })
	blocked := map[int32][]int32{}
	for c := range components {
		leaves := func(s int32) bool {
			return slices.ContainsFunc(p.edges.Next(s), func(t int32) bool { return component[t] != c && !p.failedIn(t) })
		}
		if bottom := states.Next(c); !p.failedIn(bottom[0]) && !slices.ContainsFunc(bottom, leaves) {
			if roles := p.blockedIn(bottom); len(roles) > 0 {
				blocked[bottom[0]] = roles
			}
		}
	}
	return blocked
}

// blockedIn returns the roles that wait and never move in the states of a bottom
// component. It leaves out those that may: the optional roles that wait to receive
// from a role that moves there, or from another that may wait.
//
// An optional sender is not left out. With a buffer it would run on, and do things
// that no state of the space shows.
func (p *progress) blockedIn(bottom []int32) []int32 {
	fine := make([]bool, len(p.automata))
	var queue []int32
	for _, s := range bottom {
		if leader, partner := p.actors(s); leader != nobody {
			queue = append(queue, leader, partner)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		if sender := queue[0]; !fine[sender] {
			fine[sender] = true
			for _, role := range p.mentionedBy.Next(sender) {
				r := p.stateIn(bottom[0], role)
				if p.Roles[role].Optional && (p.listens(r, sender) || ruleOff(ruleOptionalSendTaken) && p.local(r).peer == sender) {
					queue = append(queue, role)
				}
			}
		}
	}
	return slices.DeleteFunc(count(len(fine)), func(role int32) bool { return fine[role] || !p.waits(bottom[0], role) })
}
