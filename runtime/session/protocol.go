package session

import (
	"slices"
	"strconv"
	"sync"
)

// A Protocol holds the state machine of each role. It is for generated code.
type Protocol struct {
	Name string
	// Fingerprint is the same for two protocols that can talk to each other.
	Fingerprint string
	Roles       []Role
	// Messages has one entry for each label and list of payload types.
	Messages []Message
	// Versions is nil unless the code accepts other versions of the protocol. Then
	// it lists the code's own version, followed by those.
	Versions []ProtocolVersion

	once   sync.Once
	layout layout
	builds sync.Map  // from buildKey to *build
	spare  sync.Pool // of *wiring
}

// A Role is a state machine that starts at States[0]. It is for generated code.
type Role struct {
	Name   string
	Family bool
	// Optional says that the role may be left out. If its first state receives,
	// its function is called only once there is something to receive.
	Optional bool
	States   []State
}

// A State sends to or receives from Roles[Peer]; with no branches, it is the
// end. Peer is -1 in a state that names a role which the protocol lacks. It is
// for generated code.
type State struct {
	Name string
	Send bool
	Peer int
	// Branches lists the messages, and then at most one branch of another kind.
	Branches []Branch
}

// SeveralPeers is the Peer of a state whose branches each name their own. It is
// for generated code.
const SeveralPeers = -2

// A Branch is one way to leave a state. It is for generated code.
type Branch struct {
	// Message is an index into Protocol.Messages, and Next one into Role.States.
	Message, Next int
	// Kind is zero for a message. A branch of any other kind has no Message.
	Kind BranchKind
	// Peer is the message's sender or receiver, in a state with [SeveralPeers].
	Peer int
	// Body is the state in which each call of an [EachMember] branch starts.
	Body int
}

// A BranchKind says what makes a role take a branch that is not a message. It
// is for generated code.
type BranchKind uint8

// The kinds of branch. They are for generated code.
const (
	isMessage BranchKind = iota
	// IfLost is taken when the state's peer is lost.
	IfLost
	// IfClosed is taken when all the state's peers have ended.
	IfClosed
	// EachMember is taken when [Each] has run its body with every member.
	EachMember
)

// peerOf returns the role at the other end of one of the state's branches.
func (s *State) peerOf(b *Branch) int {
	if s.Peer == SeveralPeers {
		return b.Peer
	}
	return s.Peer
}

// branchOf returns the index of the branch that exchanges the message, or -1.
// Only in a state with several peers does it matter which role is the peer.
func (s *State) branchOf(peer, message int) int {
	for i := range s.Branches {
		if b := &s.Branches[i]; b.Message == message && b.Kind == isMessage && (s.Peer != SeveralPeers || b.Peer == peer) {
			return i
		}
	}
	return -1
}

// lastIs reports whether the state has a branch of the kind, which is its last.
func (s *State) lastIs(kind BranchKind) bool {
	return len(s.Branches) > 0 && s.Branches[len(s.Branches)-1].Kind == kind
}

// messages returns the branches that are messages.
func (s *State) messages() []Branch {
	if len(s.Branches) == 0 || s.lastIs(isMessage) {
		return s.Branches
	}
	return s.Branches[:len(s.Branches)-1]
}

// A roleID names one party to a session: a role, or one member of a family.
type roleID struct{ role, member int }

func (p *Protocol) nameOf(id roleID) string { return p.Roles[id.role].memberName(id.member) }

func (r *Role) memberName(member int) string {
	if r.Family {
		return r.Name + "[" + strconv.Itoa(member) + "]"
	}
	return r.Name
}

// startsOnDemand reports whether the role's function is called only when its
// first message has come.
func (r *Role) startsOnDemand() bool {
	first := &r.States[0]
	return r.Optional && !first.Send && len(first.Branches) > 0 && !first.lastIs(EachMember)
}

// A layout holds what the runtime derives from a protocol's tables. It is
// computed once, and shared by all the protocol's sessions.
type layout struct {
	pairs [][2]int     // the roles that may talk, lower index first, sorted
	roles []roleLayout // by role
	// fixedSizes has a 1 for each role. It is nil if some role is a family.
	fixedSizes []int
	// watched has the pairs of which one role may wait for the other among several
	// senders, or before it has started.
	watched    map[[2]int]bool
	extended   bool
	tracksEnds bool
}

type roleLayout struct {
	peers          []int // the roles that it may talk to
	fallible       bool  // some state has an IfLost branch for it
	severalSenders bool  // one of its states receives from several peers
}

func (p *Protocol) derived() *layout {
	p.once.Do(p.derive)
	return &p.layout
}

func (p *Protocol) derive() {
	l := layout{roles: make([]roleLayout, len(p.Roles)), watched: map[[2]int]bool{}}
	for role, r := range p.Roles {
		l.extended, l.tracksEnds = l.extended || r.Optional, l.tracksEnds || r.Optional
		for i, s := range r.States {
			several := s.Peer == SeveralPeers && !s.Send
			l.roles[role].severalSenders = l.roles[role].severalSenders || several
			for _, b := range s.Branches {
				l.extended = l.extended || s.Peer == SeveralPeers || b.Kind != isMessage
				peer := s.peerOf(&b)
				if peer < 0 || b.Kind == IfClosed {
					continue
				}
				pair := [2]int{min(role, peer), max(role, peer)}
				l.pairs = append(l.pairs, pair)
				if several || i == 0 && r.startsOnDemand() {
					l.watched[pair] = true
				}
				if b.Kind == IfLost {
					l.roles[peer].fallible, l.tracksEnds = true, true
				}
			}
		}
	}
	if !slices.ContainsFunc(p.Roles, func(r Role) bool { return r.Family }) {
		l.fixedSizes = slices.Repeat([]int{1}, len(p.Roles))
	}
	slices.SortFunc(l.pairs, comparePairs)
	l.pairs = slices.Compact(l.pairs)
	for _, pair := range l.pairs {
		a, b := &l.roles[pair[0]], &l.roles[pair[1]]
		a.peers, b.peers = append(a.peers, pair[1]), append(b.peers, pair[0])
	}
	p.layout = l
}

func comparePairs(a, b [2]int) int { return slices.Compare(a[:], b[:]) }

// linkedRoles returns each pair of roles that may talk, lower index first.
func (p *Protocol) linkedRoles() [][2]int { return p.derived().pairs }

// extended reports whether the protocol has a state with several peers, an
// optional role, an each or an "if lost". Only then may a role need to know that
// a peer has ended.
func (p *Protocol) extended() bool { return p.derived().extended }

// fallible reports whether the session may go on when the role is lost.
func (p *Protocol) fallible(role int) bool { return p.derived().roles[role].fallible }

// inviter returns the only peer of an optional role that nothing but that
// peer's first message can start. No other role can tell whether it is there.
// The peer must not be fallible, since it is the role's only way to the outcome.
func (p *Protocol) inviter(role int) (peer int, ok bool) {
	r, peers := &p.Roles[role], p.derived().roles[role].peers
	if !r.startsOnDemand() || len(peers) != 1 || p.Roles[peers[0]].Family || p.fallible(peers[0]) {
		return 0, false
	}
	return peers[0], true
}
