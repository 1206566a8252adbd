package theory

import (
	"math/bits"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// nobody stands for a role that the context lacks, or for no role at all.
const nobody = -1

// A machine runs a context (the paper's "Local type and typing context
// semantics"). It knows a role by its index in the context, and a node of the
// role's type by a point: 0 for every end, and otherwise the node's index plus one.
type machine struct {
	*Context
	matcher
	locals []local
	// readyBits has the ready bits of each word of a vector, and roleAt the role
	// that each bit belongs to.
	readyBits []uint32
	roleAt    []int32
	// mismatched has the roles that were seen to offer a message that their
	// receiver does not accept.
	mismatched []bool
	// wideReady remembers whether a meeting with a wide choice can fire.
	wideReady map[meeting]bool
}

// A vector is a state of a context, packed. Each role has its point and, above
// it, a ready bit, set when the role is a sender whose message can be received.
// A role that has ended is all zeros.
type vector []int32

// A local is what a machine knows of one role.
type local struct {
	word, shift, width int32 // of its point in a vector

	peerAt []int32 // by point
	peers  []int32 // all that it mentions, sorted
	// ahead holds, for each point, the set of the peers that it may still mention.
	ahead  []uint64
	stride int32
}

func newMachine(c *Context) *machine {
	m := &machine{Context: c, matcher: matcher{}, wideReady: map[meeting]bool{},
		locals: make([]local, len(c.Roles)), mismatched: make([]bool, len(c.Roles))}
	ids := numberRoles(c.Roles)
	used := int32(32)
	for r, t := range c.Types {
		l := &m.locals[r]
		l.findPeers(t, c.Roles[r].Name, ids)
		l.width = int32(bits.Len(uint(len(t.Nodes))))
		if used+l.width+1 > 32 {
			used = 0
			m.readyBits = append(m.readyBits, 0)
			m.roleAt = append(m.roleAt, make([]int32, 32)...)
		}
		l.word, l.shift = int32(len(m.readyBits)-1), used
		used += l.width + 1
		m.readyBits[l.word] |= 1 << (used - 1)
		m.roleAt[32*l.word+used-1] = int32(r)
	}
	return m
}

func (l *local) findPeers(t *Type, role string, ids numbering) {
	l.peerAt = slices.Repeat([]int32{nobody}, len(t.Nodes)+1)
	for i := range t.Nodes {
		n := &t.Nodes[i]
		if peer, ok := ids[n.peer(role)]; ok && !n.IsEnd() && n.From != n.To {
			l.peerAt[i+1] = peer
			l.peers = append(l.peers, peer)
		}
	}
	slices.Sort(l.peers)
	l.peers = slices.Compact(l.peers)

	g := t.shape()
	var index [1]int32
	mentionedAt := graph.Invert(g.Len(), int32(len(l.peers)), func(node int32) []int32 {
		i, found := slices.BinarySearch(l.peers, l.peerAt[node+1])
		if !found {
			return nil
		}
		index[0] = int32(i)
		return index[:]
	})
	l.stride = (int32(len(l.peers)) + graph.Width - 1) / graph.Width
	l.ahead = make([]uint64, len(l.peerAt)*int(l.stride))
	flow := graph.NewFlow(g, g.Reverse())
	for word := range l.stride {
		flow.Solve(mentionedAt, word*graph.Width, graph.Width, nil)
		for _, node := range flow.Touched() {
			l.peersAhead(node + 1)[word] = flow.Ahead[node]
		}
	}
}

func (l *local) peersAhead(point int32) []uint64 {
	return l.ahead[int(point)*int(l.stride):][:l.stride]
}

// mentions reports whether the role may talk to peer at or after the point.
func (l *local) mentions(point, peer int32) bool {
	i, found := slices.BinarySearch(l.peers, peer)
	return found && l.peersAhead(point)[i/graph.Width]>>(i%graph.Width)&1 != 0
}

// pointIn returns the role's point, given its word of a vector.
func (l *local) pointIn(word int32) int32 { return word >> l.shift & (1<<l.width - 1) }

// field returns the mask of the role's point and ready bit.
func (l *local) field() int32 { return (1<<(l.width+1) - 1) << l.shift }

func (m *machine) point(v vector, role int32) int32 {
	l := &m.locals[role]
	return l.pointIn(v[l.word])
}

// node returns the node at a point that is not 0.
func (m *machine) node(role, point int32) *Node { return &m.Types[role].Nodes[point-1] }

// enter puts role at a node of its type.
func (m *machine) enter(v vector, role int32, node int) {
	l := &m.locals[role]
	v[l.word] &^= l.field()
	if !m.Types[role].Nodes[node].IsEnd() {
		v[l.word] |= int32(node+1) << l.shift
	}
}

// start returns the initial state.
func (m *machine) start() vector {
	v := make(vector, len(m.readyBits))
	for r := range m.locals {
		m.enter(v, int32(r), 0)
	}
	for r := range m.locals {
		m.meet(v, int32(r))
	}
	return v
}

// A meeting is a sender and a receiver that wait for each other, at their points.
type meeting struct{ from, to, fromAt, toAt int32 }

// An event is a meeting, and the branch that the sender takes.
type event struct {
	meeting
	branch int32
}

// meeting returns the meeting that role is in, if any.
func (m *machine) meeting(v vector, role int32) (meeting, bool) {
	at := m.point(v, role)
	peer := m.locals[role].peerAt[at]
	if peer == nobody {
		return meeting{}, false
	}
	peerAt := m.point(v, peer)
	if m.locals[peer].peerAt[peerAt] != role {
		return meeting{}, false
	}
	mine, theirs := m.node(role, at), m.node(peer, peerAt)
	if mine.From == m.Roles[role].Name {
		return meeting{role, peer, at, peerAt}, mine.From == theirs.From
	}
	return meeting{peer, role, peerAt, at}, mine.From == theirs.From
}

// sides returns the nodes of the sender and of the receiver.
func (m *machine) sides(at meeting) (sender, receiver *Node) {
	return m.node(at.from, at.fromAt), m.node(at.to, at.toAt)
}

// accepted returns the receiver's branch for an event, or nil if it has none.
func (m *machine) accepted(e event) *Branch {
	sender, receiver := m.sides(e.meeting)
	return m.match(receiver, sender, int(e.branch))
}

// meet sets the ready bit for the meeting that role has just come to, if any.
func (m *machine) meet(v vector, role int32) {
	if at, ok := m.meeting(v, role); ok && m.ready(at) {
		l := &m.locals[at.from]
		v[l.word] |= 1 << (l.shift + l.width)
	}
}

// ready reports whether a meeting can fire, and notes any mismatch in it.
func (m *machine) ready(at meeting) (ready bool) {
	branches := len(m.node(at.from, at.fromAt).Branches)
	if ready, known := m.wideReady[at]; known {
		return ready
	}
	for i := range branches {
		if m.accepted(event{at, int32(i)}) != nil {
			ready = true
		} else {
			m.mismatched[at.from] = true
		}
	}
	if branches > maxScanned {
		m.wideReady[at] = ready
	}
	return ready
}

// events appends to list the events of a sender that is ready in v.
func (m *machine) events(list []event, v vector, sender int32) []event {
	at, _ := m.meeting(v, sender)
	for i := range m.node(sender, at.fromAt).Branches {
		if e := (event{at, int32(i)}); m.accepted(e) != nil {
			list = append(list, e)
		}
	}
	return list
}

// allEvents appends to list every event that can happen in v.
func (m *machine) allEvents(list []event, v vector) []event {
	for word, mask := range m.readyBits {
		for ready := uint32(v[word]) & mask; ready != 0; ready &= ready - 1 {
			list = m.events(list, v, m.roleAt[32*word+bits.TrailingZeros32(ready)])
		}
	}
	return list
}

// fire changes v by an event that can happen in it.
func (m *machine) fire(v vector, e event) {
	m.enter(v, e.from, m.step(e).Next)
	m.enter(v, e.to, m.accepted(e).Next)
	m.meet(v, e.from)
	m.meet(v, e.to)
}

// after returns the state that a run leads to.
func (m *machine) after(run []event) vector {
	v := m.start()
	for _, e := range run {
		m.fire(v, e)
	}
	return v
}

// step returns the sender's branch for an event.
func (m *machine) step(e event) *Branch { return &m.node(e.from, e.fromAt).Branches[e.branch] }

// turn returns the first ready sender from the role first on, going round, or nobody.
func (m *machine) turn(v vector, first int32) int32 {
	if len(m.locals) == 0 {
		return nobody
	}
	l := &m.locals[int(first)%len(m.locals)]
	word, from := int(l.word), ^uint32(0)<<l.shift
	for range len(v) + 1 {
		if ready := uint32(v[word]) & m.readyBits[word] & from; ready != 0 {
			return m.roleAt[32*word+bits.TrailingZeros32(ready)]
		}
		if word, from = word+1, ^uint32(0); word == len(v) {
			word = 0
		}
	}
	return nobody
}

// steps returns a run in the protocol's words.
func (m *machine) steps(run []event) []Step {
	var steps []Step
	for _, e := range run {
		steps = append(steps, m.node(e.from, e.fromAt).Step(int(e.branch)))
	}
	return steps
}

// nodeAfter returns the node that role is at after a run. Unlike a point, it
// tells one end from another.
func (m *machine) nodeAfter(run []event, role int32) *Node {
	nodes := m.Types[role].Nodes
	for _, e := range slices.Backward(run) {
		switch role {
		case e.from:
			return &nodes[m.step(e).Next]
		case e.to:
			return &nodes[m.accepted(e).Next]
		}
	}
	return &nodes[0]
}
