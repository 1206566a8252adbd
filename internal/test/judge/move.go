package judge

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// An event is what one thread does in one transition.
type event struct {
	thread int
	kind   eventKind
	peer   int         // the process at the other end, or none
	step   theory.Step // for a branch of the thread's type
}

type eventKind int

const (
	takesBranch eventKind = iota
	givesUp
	crashes
	failsSession
)

// A move is a transition. Its target is nil if it fails the session.
type move struct {
	event
	target *state
	// fair says that the thread does not put the move off for ever. Nothing makes a
	// healthy process crash, or a role give up.
	fair bool
}

// A view is a state, with the rules for what may happen in it.
type view struct {
	*system
	*state
}

// lost reports whether a process has crashed, or some peer has given up on it.
func (v view) lost(p int) bool {
	for peer := range v.processes {
		if v.gaveUp[v.pair(peer, p)] {
			return true
		}
	}
	return v.crashed[p]
}

// knowsLost reports whether p takes peer to be lost. A process that was given up
// never comes to think that of the one that gave it up.
func (v view) knowsLost(p, peer int) bool {
	return v.gaveUp[v.pair(p, peer)] || v.crashed[peer] && !v.gaveUp[v.pair(peer, p)]
}

// receiverAwaited returns the process that has yet to take enough messages for a
// thread's last send to return, or none.
func (v view) receiverAwaited(t thread) int {
	window := v.Window
	if v.processes[t.process].fallible {
		window = 0
	}
	for to := range v.processes {
		if (t.member == none || t.member == to) && len(v.queues[v.pair(t.process, to)]) > window && !v.knowsLost(t.process, to) {
			return to
		}
	}
	return none
}

func (v view) node(t int) *theory.Node {
	return &v.processes[v.threads[t].process].nodes[v.at[t].node]
}

// done reports whether a thread has come to the end of its type or of its block.
func (v view) done(t int) bool {
	if v.at[t].node == none {
		return true
	}
	n := v.node(t)
	return (n.IsEnd() || v.threads[t].member != none && n.Has(theory.KindLeave)) && v.receiverAwaited(v.threads[t]) == none
}

// moves returns all that may happen next, or the property that the state violates
// and the process that it happens to.
func (v view) moves() (moves []move, violated Property, victim int) {
	for t, th := range v.threads {
		if v.at[t].node == none {
			continue
		}
		lost := v.lost(th.process)
		if t == th.process && v.processes[t].fallible && (lost || !v.done(t)) {
			moves = append(moves, move{event{thread: t, kind: crashes, peer: none}, v.afterCrash(t), lost})
		}
		own, violated := v.threadMoves(t)
		if violated != "" && !lost {
			return nil, violated, th.process
		}
		moves = append(moves, own...)
	}
	return moves, "", none
}

func (v view) afterCrash(p int) *state {
	s := v.clone()
	s.crashed[p] = true
	for t, th := range v.threads {
		if th.process == p {
			s.at[t] = position{node: none}
		}
	}
	for peer := range v.processes {
		s.queues[v.pair(p, peer)] = ""
		// A sender that p gave up on must stay in its send.
		if !v.gaveUp[v.pair(p, peer)] {
			s.queues[v.pair(peer, p)] = ""
		}
	}
	return s
}

func (v view) threadMoves(t int) ([]move, Property) {
	th, n := v.threads[t], v.node(t)
	switch receiver := v.receiverAwaited(th); {
	case n.Has(theory.KindEnter) && v.at[t].served > 0:
		return v.leaveBlock(t), ""
	case receiver != none:
		return v.giveUp(t, receiver), ""
	case v.done(t):
		return nil, ""
	case n.Has(theory.KindEnter):
		return v.enterBlock(t), ""
	case n.From == v.processes[th.process].Name:
		return v.sends(t), ""
	}
	return v.receives(t)
}

func (v view) giveUp(t, peer int) []move {
	p := v.threads[t].process
	if !v.processes[peer].fallible || v.knowsLost(p, peer) || v.gaveUp[v.pair(peer, p)] {
		return nil
	}
	s := v.clone()
	s.gaveUp[v.pair(p, peer)] = true
	return []move{{event: event{thread: t, kind: givesUp, peer: peer}, target: s}}
}

// along returns the move of thread t along a branch. The thread stays at its node
// until it has served that many peers.
func (v view) along(t, branch, peer, peers int) move {
	s, n := v.clone(), v.node(t)
	s.at[t].branch = branch
	s.at[t].served++
	if s.at[t].served == peers {
		s.at[t] = position{node: n.Branches[branch].Next}
	}
	return move{event{t, takesBranch, peer, n.Step(branch)}, s, true}
}

// branches returns those of its node that a thread may still take.
func (v view) branches(t int) []int {
	if v.at[t].served > 0 {
		return []int{v.at[t].branch}
	}
	all := make([]int, len(v.node(t).Branches))
	for i := range all {
		all[i] = i
	}
	return all
}

func (v view) sends(t int) (moves []move) {
	th, n := v.threads[t], v.node(t)
	for _, b := range v.branches(t) {
		peers := v.peers(th, n.Step(b).To)
		to := peers[v.at[t].served]
		m := v.along(t, b, to, len(peers))
		if !v.knowsLost(th.process, to) {
			m.target.queues[v.pair(th.process, to)] += v.encode(m.step.Message)
		}
		moves = append(moves, m)
	}
	return moves
}

// receives returns the moves of thread t, which waits to receive, and the property
// that is violated if a waiting message has no branch or two senders are ready.
func (v view) receives(t int) (moves []move, violated Property) {
	th, n, at := v.threads[t], v.node(t), v.at[t]
	senders := n.Peers(v.processes[th.process].Name)
	if at.served > 0 {
		senders = []string{n.Step(at.branch).From}
	}
	last, ready, allEnded := len(n.Branches)-1, 0, at.served == 0
	for _, sender := range senders {
		peers := v.peers(th, sender)
		from := peers[at.served]
		queue := v.queues[v.pair(from, th.process)]
		hasLostBranch := n.Has(theory.KindLost) && at.served == 0
		if hasLostBranch {
			moves = append(moves, v.giveUp(t, from)...)
		}
		switch known := v.knowsLost(th.process, from); {
		case known && hasLostBranch:
			moves = append(moves, v.along(t, last, from, 1))
		case known:
			moves = append(moves, move{event: event{thread: t, kind: failsSession, peer: from}, fair: true})
		case queue != "":
			ready++
			i := slices.IndexFunc(v.branches(t), func(b int) bool {
				return n.Step(b).From == sender && sameMessage(n.Branches[b].Message, v.messages[queue[0]])
			})
			if i < 0 {
				violated = Safety
				continue
			}
			m := v.along(t, v.branches(t)[i], from, len(peers))
			m.target.queues[v.pair(from, th.process)] = queue[1:]
			moves = append(moves, m)
		}
		for _, peer := range peers {
			allEnded = allEnded && v.done(peer) && !v.lost(peer) && v.queues[v.pair(peer, th.process)] == ""
		}
	}
	if ready > 1 {
		violated = RaceFreedom
	}
	if allEnded && n.Has(theory.KindClosed) {
		moves = append(moves, v.along(t, last, none, 1))
	}
	return moves, violated
}

// blockThreads returns the threads that play the block at which a hub is.
func (v view) blockThreads(hub int) (threads []int) {
	for _, member := range v.members[v.node(hub).To] {
		threads = append(threads, slices.Index(v.threads, thread{hub, member}))
	}
	return threads
}

// enterBlock starts a thread for each member. The hub's main thread stays at the
// block, and notes in served that it has entered.
func (v view) enterBlock(hub int) []move {
	s, n := v.clone(), v.node(hub)
	s.at[hub].served = 1
	for _, t := range v.blockThreads(hub) {
		s.at[t].node = n.Branches[0].Next
	}
	return []move{{event{hub, takesBranch, none, n.Step(0)}, s, true}}
}

func (v view) leaveBlock(hub int) []move {
	threads := v.blockThreads(hub)
	if slices.ContainsFunc(threads, func(t int) bool { return !v.done(t) }) {
		return nil
	}
	s, leave := v.clone(), v.node(threads[0])
	s.at[hub] = position{node: leave.Branches[0].Next}
	for _, t := range threads {
		s.at[t].node = none
	}
	return []move{{event{hub, takesBranch, none, leave.Step(0)}, s, true}}
}
