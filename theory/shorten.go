package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A path in a space gives every role its turns, so it is full of messages that
// have nothing to do with a fault. This file cuts them out.

// causalPast returns the events of run that the fault of c depends on.
func (m *machine) causalPast(run []event, c *cause) []event {
	needed := make([]bool, len(m.automata))
	for _, r := range slices.Concat(c.roles, c.bystanders) {
		needed[r.role] = true
	}
	// A peer that abandons a role matters only up to the event where it does so.
	waiter, leaver := c.roles[0].role, int32(nobody)
	if c.fault == abandonment {
		leaver = m.local(c.roles[0]).peer
	}
	leaves := func(r roleState) bool { return r.role == leaver && m.automata[r.role].mentions(r.at, waiter) }
	var past []event
	for _, e := range slices.Backward(run) {
		if !needed[e.leader.role] && !needed[e.partner.role] && !leaves(e.leader) && !leaves(e.partner) {
			continue
		}
		past = append(past, e)
		needed[e.leader.role], needed[e.partner.role] = true, true
		// A closing depends on the ends of all the senders.
		for peer := range m.automata[e.leader.role].peersAt(e.leader.at) {
			needed[peer] = true
		}
	}
	slices.Reverse(past)
	return past
}

// roles returns the one or two roles of an event.
func (e event) roles() []int32 { return slices.Compact([]int32{e.leader.role, e.partner.role}) }

// eventsByRole returns the indices in run of each role's events.
func eventsByRole(run []event) map[int32][]int {
	indices := map[int32][]int{}
	for i, e := range run {
		for _, role := range e.roles() {
			indices[role] = append(indices[role], i)
		}
	}
	return indices
}

// connected returns the events of loop among the roles that talk to role, directly
// or through others.
func connected(loop []event, role int32) []event {
	indices := eventsByRole(loop)
	reached := map[int32]bool{role: true}
	for queue := []int32{role}; len(queue) > 0; queue = queue[1:] {
		for _, i := range indices[queue[0]] {
			for _, peer := range loop[i].roles() {
				if !reached[peer] {
					reached[peer] = true
					queue = append(queue, peer)
				}
			}
		}
	}
	return slices.DeleteFunc(loop, func(e event) bool { return !reached[e.leader.role] })
}

// period returns the shortest loop that loop is a repetition of.
func period(loop []event) []event {
	for n := 1; ; n++ {
		if len(loop)%n == 0 && slices.Equal(loop[n:], loop[:len(loop)-n]) {
			return loop[:n]
		}
	}
}

// enterEarly makes a run enter its loop as early as it can. While an event
// that could end the run could also end the loop, it leaves the run and moves to
// the loop's front.
func enterEarly(run, loop []event) (shorter, rotated []event) {
	indices := eventsByRole(loop)
	moved := map[int32]int{} // for a role, how many of its events have moved
	// last returns the index of the event that is now the role's last in the loop.
	last := func(role int32) int {
		own := indices[role]
		if len(own) == 0 {
			return -1
		}
		return own[len(own)-1-moved[role]%len(own)]
	}
	moves := make([]int, len(loop)) // for an event of the loop, how often it has moved
	for _, e := range slices.Backward(run) {
		if i := last(e.leader.role); i >= 0 && i == last(e.partner.role) && loop[i] == e {
			moves[i]++
			for _, role := range e.roles() {
				moved[role]++
			}
		} else {
			delete(indices, e.leader.role)
			delete(indices, e.partner.role)
			shorter = append(shorter, e)
		}
	}
	slices.Reverse(shorter)
	order := count(len(loop))
	slices.SortStableFunc(order, func(i, j int32) int { return moves[j] - moves[i] })
	for _, i := range order {
		rotated = append(rotated, loop[i])
	}
	return shorter, rotated
}

// A goal is a kind of state, and the shortest run known to one.
type goal struct {
	run     *[]event
	reached func(vector) bool
}

// shorten searches all interleavings for shorter runs to the goals: other choices may
// lead to a fault sooner than those that found it. In a large context it gives up,
// and the runs stay as they are.
func (m *machine) shorten(goals []goal) {
	m.searchAll(func(v vector, depth int, run func() []event) bool {
		goals = slices.DeleteFunc(goals, func(g goal) bool {
			if depth < len(*g.run) && g.reached(v) {
				*g.run = run()
			}
			return depth >= len(*g.run)
		})
		return len(goals) > 0
	})
}

// searchAllLimit bounds the work of searchAll to a few hundredths of a second.
const searchAllLimit Limit = 200_000

// searchAll visits the states of all interleavings, breadth first, until visit returns
// false. It gives visit the length of a shortest run to the state, and a function that
// returns that run. It reports whether it has visited every state.
func (m *machine) searchAll(visit func(v vector, depth int, run func() []event) bool) bool {
	// A link is how a state was first reached.
	type link struct {
		from, depth int32
		event
	}
	var states intern.Table
	var events []event
	v, s := m.start(), int32(0)
	states.Add(v)
	via := []link{{}}
	run := func() []event {
		run := make([]event, via[s].depth)
		for t := s; t != 0; t = via[t].from {
			run[via[t].depth-1] = via[t].event
		}
		return run
	}
	work := Checker{Limit: searchAllLimit}.budget(Pos{}, "")
	for ; s < states.Len(); s++ {
		if !visit(states.Key(s), int(via[s].depth), run) {
			return false
		}
		events = m.allEvents(events[:0], states.Key(s))
		for _, e := range events {
			work.payState(len(v))
			if work.err() != nil {
				return false
			}
			copy(v, states.Key(s))
			m.fire(v, e)
			if _, added := states.Add(v); added {
				via = append(via, link{s, via[s].depth + 1, e})
			}
		}
	}
	return true
}
