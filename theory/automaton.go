package theory

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// nobody stands for a role that the context lacks, or for no role at all.
const nobody = -1

// The kinds of branches that only the checker's own types have.
const (
	kindCommit  Kind = KindCrash + 1 + iota // a sender picks one of several receivers
	kindSurvive                             // a fallible role will not crash before its next move
	kindStopped                             // never taken: the node is an end with a position of its own
)

// An automaton is the local type of one role, prepared for running. A state of the
// role is a position: 0 for every end, and otherwise the index of a node plus one.
//
// The nodes are those of the type, and then extra ones at which the role decides
// something alone. Before a choice among receivers, it commits to one of them.
// Before each node, a fallible role either crashes or survives. To decide that so
// early loses no run, since the others may notice a crash as late as they like.
// After these decisions, a sender waits for one role and can do nothing else.
type automaton struct {
	nodes  []Node
	origin []int // for each extra node, the node of the type that it belongs to
	start  int
	states []localState // by position
	// senders holds the peers at each position that has several.
	senders map[int32][]int32
	lostAt  int32 // the position after a crash, or 0 if the role is not fallible

	peers []int32 // all that it mentions, sorted
	// ahead holds, for each position, the set of the peers that it may still
	// mention, as stride words of bits that stand for the elements of peers.
	ahead  []uint64
	stride int32
}

// A localState says what a role waits for at one position.
type localState struct {
	phase phase
	peer  int32 // if it sends or receives: its only peer, or else nobody
}

type phase uint8

const (
	ended     phase = iota
	lost            // it has crashed
	alone           // it can take any branch without waiting
	sending         // it waits for one receiver
	receiving       // it waits for one or several senders
)

// waiting reports whether a role in the phase has something left to do.
func (p phase) waiting() bool { return p > lost }

// newAutomaton returns the automaton for the type t of role. A fallible role gets a
// position for being lost, but decides to go there only if crashes is set.
func newAutomaton(t *Type, role string, ids numbering, fallible, crashes bool) automaton {
	a := automaton{nodes: t.Nodes}
	if fallible || t.hasNode(func(n *Node) bool { return n.severalPeers() && n.From == role }) {
		a.addDecisions(role, fallible, crashes)
	}
	a.states = make([]localState, len(a.nodes)+1)
	a.states[0].peer = nobody
	for i := range a.nodes {
		a.classify(int32(i)+1, role, ids)
	}
	a.findPeersAhead()
	return a
}

// addDecisions appends the extra nodes, and makes every branch lead through them.
func (a *automaton) addDecisions(role string, fallible, crashes bool) {
	own := a.nodes
	a.nodes = slices.Clone(own)
	add := func(origin int, n Node) int {
		a.nodes, a.origin = append(a.nodes, n), append(a.origin, origin)
		return len(a.nodes) - 1
	}
	if fallible {
		a.lostAt = int32(add(0, Node{Branches: []Branch{{&Message{Kind: kindStopped}, len(own)}}})) + 1
	}
	commit, survive := &Message{Kind: kindCommit}, &Message{Kind: kindSurvive}
	entry := make([]int, len(own)) // for each node of the type, the first that belongs to it
	for v := range own {
		n := &own[v]
		entry[v] = v
		if n.severalPeers() && n.From == role {
			var commits []Branch
			for _, part := range n.byReceiver() {
				commits = append(commits, Branch{commit, add(v, part)})
			}
			entry[v] = add(v, Node{From: role, Branches: commits})
		}
		if fallible && crashes && !n.IsEnd() && !n.Has(kindStopped) {
			crash := &Message{Kind: KindCrash, Pos: n.Pos}
			entry[v] = add(v, Node{From: role, Branches: []Branch{{survive, entry[v]}, {crash, int(a.lostAt) - 1}}})
		}
	}
	for v := range a.nodes {
		if n := &a.nodes[v]; v < len(own) || n.Has(KindMessage) {
			n.Branches = slices.Clone(n.Branches)
			for i, b := range n.Branches {
				n.Branches[i].Next = entry[b.Next]
			}
		}
	}
	a.start = entry[0]
}

// byReceiver divides a choice among receivers into one node for each.
func (n *Node) byReceiver() []Node {
	var parts []Node
	index := numbering{}
	for i, b := range n.Branches {
		to := n.Step(i).To
		if int(index.number(to)) == len(parts) {
			parts = append(parts, Node{From: n.From, To: to, Pos: b.Pos})
		}
		parts[index[to]].Branches = append(parts[index[to]].Branches, b)
	}
	return parts
}

// classify sets the state at a position, and notes the peers that it mentions.
func (a *automaton) classify(at int32, role string, ids numbering) {
	n, s := a.node(at), &a.states[at]
	number := func(name string) int32 {
		peer, ok := ids[name]
		if !ok || name == role {
			return nobody
		}
		a.peers = append(a.peers, peer)
		return peer
	}
	s.peer = nobody
	switch {
	case n.IsEnd():
	case at == a.lostAt:
		s.phase = lost
	case n.Has(kindStopped):
		s.peer = number(n.From)
	case n.Branches[0].Kind >= KindEnter:
		s.phase = alone
	case n.From == role:
		s.phase, s.peer = sending, number(n.To)
	case n.From != "":
		s.phase, s.peer = receiving, number(n.From)
	default:
		s.phase = receiving
		if a.senders == nil {
			a.senders = map[int32][]int32{}
		}
		for _, name := range n.Peers(role) {
			a.senders[at] = append(a.senders[at], number(name))
		}
	}
}

// node returns the node at a position that is not 0.
func (a *automaton) node(at int32) *Node { return &a.nodes[at-1] }

// position returns the position of a node.
func (a *automaton) position(node int) int32 {
	if a.nodes[node].IsEnd() {
		return 0
	}
	return int32(node) + 1
}

// source returns the node of the role's type that a node belongs to.
func (a *automaton) source(node int) int {
	if extra := node - (len(a.nodes) - len(a.origin)); extra >= 0 {
		return a.origin[extra]
	}
	return node
}

// peersAt yields the roles that are waited for at a position, with nobody for one
// that the context lacks.
func (a *automaton) peersAt(at int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		if s := a.states[at]; s.peer == nobody && a.senders[at] != nil {
			slices.Values(a.senders[at])(yield)
		} else if s.phase >= sending {
			yield(s.peer)
		}
	}
}

// findPeersAhead sorts the peers, and works out which may still be mentioned where.
func (a *automaton) findPeersAhead() {
	slices.Sort(a.peers)
	a.peers = slices.Compact(a.peers)

	g := (&Type{Nodes: a.nodes}).shape()
	indices := make([]int32, 0, 8)
	mention := func(peer int32) {
		if i, found := slices.BinarySearch(a.peers, peer); found {
			indices = append(indices, int32(i))
		}
	}
	mentionedAt := graph.Invert(g.Len(), int32(len(a.peers)), func(node int32) []int32 {
		indices = indices[:0]
		mention(a.states[node+1].peer)
		for _, peer := range a.senders[node+1] {
			mention(peer)
		}
		return indices
	})
	a.stride = (int32(len(a.peers)) + graph.Width - 1) / graph.Width
	a.ahead = make([]uint64, len(a.states)*int(a.stride))
	flow := graph.NewFlow(g, g.Reverse())
	for word := range a.stride {
		flow.Solve(mentionedAt, word*graph.Width, graph.Width, nil)
		for _, node := range flow.Touched() {
			a.peersAhead(node + 1)[word] = flow.Ahead[node]
		}
	}
}

// peersAhead returns the words of ahead for a position.
func (a *automaton) peersAhead(at int32) []uint64 {
	return a.ahead[int(at)*int(a.stride):][:a.stride]
}

// mentions reports whether the role may talk to peer at or after a position.
func (a *automaton) mentions(at, peer int32) bool {
	i, found := slices.BinarySearch(a.peers, peer)
	return found && a.peersAhead(at)[i/graph.Width]>>(i%graph.Width)&1 != 0
}

// mentioned yields the peers that the role may talk to at or after a position.
func (a *automaton) mentioned(at int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for word, set := range a.peersAhead(at) {
			for ; set != 0; set &= set - 1 {
				if !yield(a.peers[word*graph.Width+bits.TrailingZeros64(set)]) {
					return
				}
			}
		}
	}
}
