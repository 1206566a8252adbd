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

// A cause is one fault and a run to it.
type cause struct {
	fault fault
	// roles are where the fault puts the roles that it involves: the sender and
	// the receiver, the ring in order, or the role that waits.
	roles []roleState
	// bystanders are other roles that must be where they are for the fault to show.
	bystanders []roleState
	run, loop  []event
	forGood    bool // no choice can end the starvation
}

// causesKept is how many causes of each kind compete to be shown.
const causesKept = 4 * maxFaults

// causes collects the distinct causes in a space.
type causes struct {
	*progress
	found [faultKinds][]*cause
	seen  intern.Table
}

// enough reports whether no more causes of the kind are wanted.
func (cs *causes) enough(f fault) bool { return len(cs.found[f]) >= causesKept }

// note records a cause that shows in state s, unless it is known.
func (cs *causes) note(f fault, s int32, roles ...roleState) {
	if cs.enough(f) {
		return
	}
	key := []int32{int32(f)}
	for _, r := range roles {
		key = append(key, r.role, r.at)
	}
	if _, added := cs.seen.Add(key); !added {
		return
	}
	c := &cause{fault: f, roles: slices.Clone(roles)}
	// That none of several senders will send can depend on any role.
	if f != mismatch && slices.ContainsFunc(roles, func(r roleState) bool { return cs.node(r).severalPeers() }) {
		for role := range int32(len(cs.automata)) {
			c.bystanders = append(c.bystanders, cs.stateIn(s, role))
		}
	}
	c.run = cs.causalPast(cs.runTo(s), c)
	cs.found[f] = append(cs.found[f], c)
}

// findStuck finds the causes that a single state shows. For a state, suspects
// gives the roles that may be abandoned or in a ring there.
func (cs *causes) findStuck(suspects func(s int32) []int32) {
	senders := slices.DeleteFunc(count(len(cs.automata)), func(r int32) bool { return !cs.mismatched[r] })
	v := cs.newVector()
	visited := make([]int, len(cs.automata)) // for a role, the latest walk that came to it
	walk := 0
	var chain []roleState
	for s := range cs.edges.Len() {
		// Each state costs a pass over the roles, so stop at more causes than can
		// be shown, once one explains why the context is unsafe.
		plenty := cs.enough(mismatch) || cs.enough(waitCycle) || cs.enough(abandonment)
		if plenty && (len(senders) == 0 || len(cs.found[mismatch]) > 0) {
			return
		}
		if cs.isSplit[s] {
			continue
		}
		cs.load(v, s)
		for _, role := range senders {
			if x, ok := cs.redexOf(v, role); ok && cs.isMessage(x) && cs.unmatched(cs.node(x.leader), cs.node(x.partner)) >= 0 {
				cs.note(mismatch, s, x.leader, x.partner)
			}
		}
		// From each suspect, follow who waits for whom until a role comes up again.
		before, roles := walk, suspects(s)
		for _, role := range roles {
			walk++
			for chain = chain[:0]; role != nobody && visited[role] <= before; role = cs.awaited(v, s, role, roles) {
				visited[role] = walk
				chain = append(chain, cs.stateOf(v, role))
			}
			if role != nobody && visited[role] == walk {
				ring := chain[slices.IndexFunc(chain, func(r roleState) bool { return r.role == role }):]
				first := slices.Index(ring, slices.MinFunc(ring, func(p, q roleState) int { return cmp.Compare(p.role, q.role) }))
				cs.note(waitCycle, s, slices.Concat(ring[first:], ring[:first])...)
			}
		}
	}
}

// awaited returns a role that holds up role in state s, whose vector is v, if that
// is one of the suspects, which are sorted. Otherwise it returns nobody. It does so
// too if role has ended, has met its peer or is abandoned, and notes the last.
func (cs *causes) awaited(v vector, s, role int32, suspects []int32) int32 {
	r := cs.stateOf(v, role)
	if _, leads := cs.redexOf(v, role); leads || !cs.local(r).phase.waiting() {
		return nobody
	}
	peer := cs.possiblePeer(v, r)
	if peer == nobody {
		cs.note(abandonment, s, r)
		return nobody
	}
	_, suspect := slices.BinarySearch(suspects, peer)
	if x, leads := cs.redexOf(v, peer); !suspect || leads && x.partner == r {
		return nobody
	}
	return peer
}

// possiblePeer returns the first role that r waits for and that may still let it
// move after v, or nobody.
func (m *machine) possiblePeer(v vector, r roleState) int32 {
	for peer := range m.automata[r.role].peersAt(r.at) {
		if peer != nobody && m.mayServe(m.stateOf(v, peer), r) {
			return peer
		}
	}
	return nobody
}

// mayServe reports whether the peer may still let r move: by talking to it, by
// ending, or by being lost.
func (m *machine) mayServe(peer, r roleState) bool {
	a, n := &m.automata[peer.role], m.node(r)
	if m.local(peer).phase != ended && (n.Has(KindClosed) || a.lostAt != 0 && (n.Has(KindLost) || m.local(r).phase == sending)) {
		return true
	}
	return a.mentions(peer.at, r.role)
}

// busyPeer returns a role that acts in state s while role waits for it, directly or
// through optional roles, which have no witness of their own. It may return nobody.
func (cs *causes) busyPeer(s, role int32) int32 {
	for waiters, i := []int32{role}, 0; i < len(waiters); i++ {
		r := cs.stateIn(s, waiters[i])
		for peer := range cs.automata[r.role].peersAt(r.at) {
			switch {
			case peer == nobody || i == 0 && !cs.mayServe(cs.stateIn(s, peer), r):
			case cs.acts(s, peer):
				return peer
			case cs.Roles[peer].Optional && !slices.Contains(waiters, peer):
				waiters = append(waiters, peer)
			}
		}
	}
	return nobody
}

// findLoop looks for a loop that keeps the peer of role busy while role waits. If
// blocked is not nil, it prefers one among the states that blocked accepts, and for
// an optional role it takes no other.
func (cs *causes) findLoop(role int32, blocked func(int32) bool) {
	waits := func(s int32) bool { return cs.waits(s, role) && !cs.acts(s, role) && !cs.failedIn(s) }
	forGood := func(s int32) bool { return blocked != nil && blocked(s) }
	mayWait := func(s int32) bool {
		return cs.Roles[role].Optional && (!forGood(s) || cs.local(cs.stateIn(s, role)).phase == receiving)
	}
	var cyclic []bool
	head := int32(-1)
	for s := range cs.edges.Len() {
		if !waits(s) || mayWait(s) || cs.busyPeer(s, role) == nobody {
			continue
		}
		if cyclic == nil {
			cyclic = cs.edges.Cyclic(waits)
		}
		if cyclic[s] && (head < 0 || forGood(s) && !forGood(head)) {
			head = s
		}
	}
	if head < 0 {
		return
	}
	c := &cause{fault: starvation, roles: []roleState{cs.stateIn(head, role)}, run: cs.runTo(head), forGood: forGood(head)}
	c.loop = period(connected(cs.run(cs.edges.Cycle(head, waits)), cs.busyPeer(head, role)))
	involved := slices.Collect(maps.Keys(eventsByRole(c.loop)))
	if c.forGood || cs.extended {
		involved = append(involved, cs.influences(head)...)
	}
	c.bystanders = cs.statesAfter(c.run, involved)
	c.run, c.loop = enterEarly(cs.causalPast(c.run, c), c.loop)
	c.bystanders = cs.statesAfter(c.run, involved)
	cs.found[starvation] = append(cs.found[starvation], c)
}

// influences returns the roles that decide what can happen from state s: those of
// its group, and those that they mention.
func (cs *causes) influences(s int32) []int32 {
	var roles []int32
	for role := range int32(len(cs.automata)) {
		if r := cs.stateIn(s, role); r.at != 0 {
			roles = slices.AppendSeq(append(roles, role), cs.automata[role].mentioned(r.at))
		}
	}
	return roles
}

// statesAfter returns where the roles are after a run.
func (m *machine) statesAfter(run []event, roles []int32) []roleState {
	v := m.after(run)
	states := make([]roleState, len(roles))
	for i, role := range roles {
		states[i] = m.stateOf(v, role)
	}
	return states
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
			if rank >= len(found) {
				continue
			}
			total++
			if total <= maxFaults {
				shown[f]++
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
	elsewhere := func(r roleState) bool { return m.position(v, r.role) != r.at }
	if slices.ContainsFunc(c.roles, elsewhere) || slices.ContainsFunc(c.bystanders, elsewhere) {
		return false
	}
	return c.fault == mismatch || !(m.extended && m.hasFailed(v)) && (c.fault != abandonment || m.possiblePeer(v, c.roles[0]) == nobody)
}
