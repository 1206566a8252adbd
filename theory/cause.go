package theory

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// A fault is a kind of reason why a context is not live. Following who waits
// for whom, from any role that waits for ever, always ends at one of these.
type fault int32

const (
	mismatch    fault = iota // a receiver does not accept what its sender may send
	waitCycle                // roles wait for one another in a ring
	abandonment              // a role waits for one that will never mention it
	starvation               // a role waits for one that is busy in a loop
	faultKinds
)

// A pin is a role at a point.
type pin struct{ role, point int32 }

// A cause is one fault and a run to it.
type cause struct {
	fault fault
	// pins are where the fault puts the roles that it involves: the sender and
	// the receiver, the ring in order, or the role that waits and then any others.
	pins      []pin
	run, loop []event
	doomed    bool // no choice can end the starvation
}

// causesKept is how many causes of each kind compete to be shown.
const causesKept = 4 * maxFaults

// causes collects the distinct causes in a space.
type causes struct {
	*space
	found [faultKinds][]*cause
	seen  intern.Table
}

func (cs *causes) enough(f fault) bool { return len(cs.found[f]) >= causesKept }

// note records a cause that shows in state s, unless it is known.
func (cs *causes) note(f fault, s int32, pins ...pin) {
	if cs.enough(f) {
		return
	}
	key := []int32{int32(f)}
	for _, p := range pins {
		key = append(key, p.role, p.point)
	}
	if _, added := cs.seen.Add(key); added {
		c := &cause{fault: f, pins: slices.Clone(pins)}
		c.run = cs.past(cs.runTo(s), c)
		cs.found[f] = append(cs.found[f], c)
	}
}

// findStuck finds the causes that a single state shows. Only a starved role can
// be abandoned or in a ring.
func (cs *causes) findStuck(starved []int32) {
	senders := slices.DeleteFunc(count(len(cs.locals)), func(r int32) bool { return !cs.mismatched[r] })
	v := make(vector, len(cs.readyBits))
	visited := make([]int, len(cs.locals)) // for a role, the latest walk that came to it
	walk := 0
	var chain []pin
	for s := range cs.edges.Len() {
		// Each state costs a pass over the roles, so stop at more causes than can
		// be shown, once one explains why the context is unsafe.
		plenty := cs.enough(mismatch) || cs.enough(waitCycle) || cs.enough(abandonment)
		if plenty && (len(senders) == 0 || len(cs.found[mismatch]) > 0) {
			return
		}
		if cs.fork[s] {
			continue
		}
		cs.load(v, s)
		for _, role := range senders {
			if at, ok := cs.meeting(v, role); ok && at.from == role {
				if sender, receiver := cs.sides(at); cs.unmatched(sender, receiver) >= 0 {
					cs.note(mismatch, s, pin{at.from, at.fromAt}, pin{at.to, at.toAt})
				}
			}
		}
		before := walk
		for _, role := range starved {
			walk++
			for chain = chain[:0]; role != nobody && visited[role] <= before; role = cs.awaited(v, s, role) {
				visited[role] = walk
				chain = append(chain, pin{role, cs.point(v, role)})
			}
			if role != nobody && visited[role] == walk {
				ring := chain[slices.IndexFunc(chain, func(p pin) bool { return p.role == role }):]
				first := slices.Index(ring, slices.MinFunc(ring, func(p, q pin) int { return cmp.Compare(p.role, q.role) }))
				cs.note(waitCycle, s, slices.Concat(ring[first:], ring[:first])...)
			}
		}
	}
}

// awaited returns the role that is in the way of role in state s, whose vector is
// v. It returns nobody if role has ended, has met its peer or is abandoned, and
// notes the last.
func (cs *causes) awaited(v vector, s, role int32) int32 {
	at := cs.point(v, role)
	if _, met := cs.meeting(v, role); met || at == 0 {
		return nobody
	}
	if cs.abandoned(v, pin{role, at}) {
		cs.note(abandonment, s, pin{role, at})
		return nobody
	}
	return cs.peerOf(pin{role, at})
}

func (m *machine) peerOf(p pin) int32 { return m.locals[p.role].peerAt[p.point] }

// abandoned reports whether the peer of p will never mention it after v.
func (m *machine) abandoned(v vector, p pin) bool {
	peer := m.peerOf(p)
	return peer == nobody || !m.locals[peer].mentions(m.point(v, peer), p.role)
}

// findLoop looks for a loop that keeps the peer of role busy while role waits.
// If doomed is not nil, it prefers one among the states that doomed accepts.
func (cs *causes) findLoop(role int32, doomed func(int32) bool) {
	waits := func(s int32) bool { return cs.pointAt(s, role) != 0 && !cs.acts(s, role) }
	var cyclic []bool
	head := int32(-1)
	for s := range cs.edges.Len() {
		peer := cs.peerOf(pin{role, cs.pointAt(s, role)})
		if peer == nobody || !cs.acts(s, peer) || !waits(s) || !cs.locals[peer].mentions(cs.pointAt(s, peer), role) {
			continue
		}
		if cyclic == nil {
			cyclic = cs.edges.Cyclic(waits)
		}
		if cyclic[s] && (head < 0 || doomed != nil && doomed(s) && !doomed(head)) {
			head = s
		}
	}
	if head < 0 {
		return
	}
	c := &cause{fault: starvation, run: cs.runTo(head), doomed: doomed != nil && doomed(head)}
	peer := cs.peerOf(pin{role, cs.pointAt(head, role)})
	c.loop = period(connected(cs.run(cs.edges.Cycle(head, waits)), peer))
	involved := slices.AppendSeq([]int32{role}, maps.Keys(eventsByRole(c.loop)))
	if c.doomed {
		involved = append(involved, cs.influences(head)...)
	}
	c.pins = cs.pinsAfter(c.run, involved)
	c.run, c.loop = rollBack(cs.past(c.run, c), c.loop)
	c.pins = cs.pinsAfter(c.run, involved)
	cs.found[starvation] = append(cs.found[starvation], c)
}

// influences returns the roles that decide what can happen from state s: those of
// its group, and those that they mention.
func (cs *causes) influences(s int32) []int32 {
	v := make(vector, len(cs.readyBits))
	cs.load(v, s)
	var roles []int32
	for role := range int32(len(cs.locals)) {
		if cs.point(v, role) != 0 {
			roles = slices.AppendSeq(append(roles, role), cs.mentioned(v, role))
		}
	}
	return roles
}

// pinsAfter returns where the roles are after a run.
func (m *machine) pinsAfter(run []event, roles []int32) []pin {
	v := m.after(run)
	pins := make([]pin, len(roles))
	for i, role := range roles {
		pins[i] = pin{role, m.point(v, role)}
	}
	return pins
}

// witnesses returns the causes in words, with the shortest of each kind first.
func (cs *causes) witnesses() Diagnostics {
	var goals []goal
	for _, c := range slices.Concat(cs.found[:]...) {
		goals = append(goals, goal{&c.run, func(v vector) bool { return cs.shows(v, c) }})
	}
	cs.shorten(goals)

	// Each kind gets its share of the places, so that every verdict is explained.
	var shown [faultKinds]int
	total := 0
	for rank := range causesKept {
		for f, found := range cs.found {
			if rank < len(found) {
				if total++; total <= maxFaults {
					shown[f]++
				}
			}
		}
	}
	var ds Diagnostics
	for f, found := range cs.found {
		slices.SortStableFunc(found, func(a, b *cause) int { return cmp.Compare(len(a.run), len(b.run)) })
		for _, c := range found[:shown[f]] {
			ds = append(ds, cs.explain(c))
		}
	}
	if total > maxFaults {
		ds[len(ds)-1].noteMore()
	}
	return ds
}

// shows reports whether the fault of c is present in v.
func (m *machine) shows(v vector, c *cause) bool {
	for _, p := range c.pins {
		if m.point(v, p.role) != p.point {
			return false
		}
	}
	return c.fault != abandonment || m.abandoned(v, c.pins[0])
}
