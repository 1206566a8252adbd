package theory

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A path in a space gives every role its turns, so it is full of messages that
// have nothing to do with a fault. This file cuts them out.

// past returns the events of run that the fault of c depends on.
func (m *machine) past(run []event, c *cause) []event {
	needed := make([]bool, len(m.locals))
	for _, p := range c.pins {
		needed[p.role] = true
	}
	// A peer that abandons a role matters only up to the event where it does so.
	victim, leaver := c.pins[0].role, int32(nobody)
	if c.fault == abandonment {
		leaver = m.peerOf(c.pins[0])
	}
	leaves := func(role, point int32) bool { return role == leaver && m.locals[role].mentions(point, victim) }
	var past []event
	for _, e := range slices.Backward(run) {
		if needed[e.from] || needed[e.to] || leaves(e.from, e.fromAt) || leaves(e.to, e.toAt) {
			needed[e.from], needed[e.to] = true, true
			past = append(past, e)
		}
	}
	slices.Reverse(past)
	return past
}

// eventsByRole returns the indices in run of each role's events.
func eventsByRole(run []event) map[int32][]int {
	indices := map[int32][]int{}
	for i, e := range run {
		indices[e.from], indices[e.to] = append(indices[e.from], i), append(indices[e.to], i)
	}
	return indices
}

// connected returns the events of loop among the roles that talk to role, at
// first hand or through others.
func connected(loop []event, role int32) []event {
	indices := eventsByRole(loop)
	reached := map[int32]bool{role: true}
	for queue := []int32{role}; len(queue) > 0; queue = queue[1:] {
		for _, i := range indices[queue[0]] {
			if peer := loop[i].from + loop[i].to - queue[0]; !reached[peer] {
				reached[peer] = true
				queue = append(queue, peer)
			}
		}
	}
	return slices.DeleteFunc(loop, func(e event) bool { return !reached[e.from] })
}

// period returns the shortest loop that loop is a repetition of.
func period(loop []event) []event {
	for n := 1; ; n++ {
		if len(loop)%n == 0 && slices.Equal(loop[n:], loop[:len(loop)-n]) {
			return loop[:n]
		}
	}
}

// rollBack enters a loop as early as it can. While an event that could end the
// run could also end the loop, it leaves the run and moves to the loop's front.
func rollBack(run, loop []event) (shorter, turned []event) {
	indices := eventsByRole(loop)
	rolled := map[int32]int{} // for a role, how many of its events have moved
	last := func(role int32) int {
		own := indices[role]
		if len(own) == 0 {
			return -1
		}
		return own[len(own)-1-rolled[role]%len(own)]
	}
	turns := make([]int, len(loop))
	for _, e := range slices.Backward(run) {
		if i := last(e.from); i >= 0 && i == last(e.to) && loop[i] == e {
			turns[i]++
			rolled[e.from]++
			rolled[e.to]++
		} else {
			delete(indices, e.from)
			delete(indices, e.to)
			shorter = append(shorter, e)
		}
	}
	slices.Reverse(shorter)
	order := count(len(loop))
	slices.SortStableFunc(order, func(i, j int32) int { return turns[j] - turns[i] })
	for _, i := range order {
		turned = append(turned, loop[i])
	}
	return shorter, turned
}

// A goal is a kind of state, and the shortest run known to one.
type goal struct {
	run     *[]event
	reached func(vector) bool
}

// shortenLimit bounds the work of shorten to a few hundredths of a second.
const shortenLimit Limit = 200_000

// shorten searches all interleavings, breadth first, for shorter runs to the
// goals: other choices may lead to a fault sooner than those that found it. In a
// large context it gives up, and the runs stay as they are.
func (m *machine) shorten(goals []goal) {
	type link struct {
		from, depth int32
		event
	}
	var states intern.Table
	var events []event
	v := m.start()
	states.Add(v)
	via := []link{{}}
	work := (Checker{Limit: shortenLimit}).budget(Pos{}, "")
	for s := int32(0); s < states.Len() && len(goals) > 0; s++ {
		goals = slices.DeleteFunc(goals, func(g goal) bool {
			if len(*g.run) <= int(via[s].depth) {
				return true
			}
			if !g.reached(states.Key(s)) {
				return false
			}
			*g.run = make([]event, via[s].depth)
			for t := s; t != 0; t = via[t].from {
				(*g.run)[via[t].depth-1] = via[t].event
			}
			return true
		})
		events = m.allEvents(events[:0], states.Key(s))
		for _, e := range events {
			if work.payState(len(v)); work.err() != nil {
				return
			}
			copy(v, states.Key(s))
			m.fire(v, e)
			if _, added := states.Add(v); added {
				via = append(via, link{s, via[s].depth + 1, e})
			}
		}
	}
}
