// Package machine turns a role's local type into the state machine that an API is
// made from. It finds the machine's loops, the places in the source after which
// its states are named, and the fingerprint by which processes compare protocols.
//
// It knows nothing of Go, or of any other language that code is generated in.
package machine

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// A Machine is the smallest state machine that behaves as a role's local type and
// has its field names. It starts at States[0], and the states are numbered
// breadth first.
type Machine struct {
	theory.Role
	States []State
	// End is the state in which the role has finished. A role that never finishes
	// has one too, to which no transition leads.
	End int
}

// A State offers its transitions: all of them send, or all of them wait, or the
// only one is an [Each]. Messages come first, in source order, and then at most
// one [Lost] or [Closed].
//
// A state with no transitions is the end of the role, or that of an each block.
type State struct {
	Transitions []Transition
	// End is the end of the each block that the state is in, and outside a block
	// the end of the role.
	End int
}

// A Kind says what a role does in a transition.
type Kind uint8

// The kinds of transitions.
const (
	// Send sends a message to the peer.
	Send Kind = iota
	// Receive takes a message from the peer.
	Receive
	// Lost finds that the peer is lost.
	Lost
	// Closed finds that all the peers of the state have ended. It has no peer of
	// its own, and leads to the role's end.
	Closed
	// Each runs a block once with every member of the peer, which is a family, and
	// waits for all those runs to end.
	Each
)

// A Transition is one way to leave a state.
type Transition struct {
	Kind Kind
	Peer string
	// Message is never nil. Unless the kind is Send or Receive, it has only a
	// position and perhaps a comment.
	Message *theory.Message
	// SharedLabel says that the state has the same label for another peer too.
	SharedLabel bool
	Next        int
	// Body and BodyEnd are the first and the last state of the block of an Each.
	// No other transition leads into a block, and none leads out of it.
	Body, BodyEnd int
}

// IsMessage reports whether t sends or receives.
func (t *Transition) IsMessage() bool { return t.Kind == Send || t.Kind == Receive }

// IsValue reports whether t sends or receives a message that has no label.
func (t *Transition) IsValue() bool { return t.IsMessage() && t.Message.Label == "" }

// targets returns the fields of t that hold a state.
func (t *Transition) targets() []*int {
	if t.Kind == Each {
		return []*int{&t.Body, &t.BodyEnd, &t.Next}
	}
	return []*int{&t.Next}
}

// IsEnd reports whether s is the end of the role or of an each block.
func (s *State) IsEnd() bool { return len(s.Transitions) == 0 }

// Has reports whether s has a transition of the kind.
func (s *State) Has(k Kind) bool {
	return !s.IsEnd() && (s.Transitions[0].Kind == k || s.Transitions[len(s.Transitions)-1].Kind == k)
}

// Peers returns the roles that s may talk to, in the order of their transitions.
func (s *State) Peers() []string {
	var peers []string
	seen := map[string]bool{}
	for _, t := range s.Transitions {
		if t.Kind != Closed && !seen[t.Peer] {
			seen[t.Peer] = true
			peers = append(peers, t.Peer)
		}
	}
	return peers
}

// InEach reports whether the state is inside an each block, where a family as a
// peer stands for one member.
func (m *Machine) InEach(state int) bool { return m.States[state].End != m.End }

// New returns the machine of a role whose local type is t.
//
// An optional role that begins by waiting is started by its first message, so it
// can be closed in its first state only after it has come back there. If it never
// does, that state has no [Closed] transition.
func New(role theory.Role, t *theory.Type) *Machine {
	m := build(role, t, func(a, b Transition) int { return a.Message.Pos.Compare(b.Message.Pos) })
	if start := &m.States[0]; start.Has(Closed) && !m.returnsToStart() {
		start.Transitions = start.Transitions[:len(start.Transitions)-1]
	}
	return m
}

func (m *Machine) returnsToStart() bool {
	return slices.ContainsFunc(m.States, func(s State) bool {
		return slices.ContainsFunc(s.Transitions, func(t Transition) bool { return t.Next == 0 })
	})
}

// build minimises t. It sorts the messages of each state by compare, and numbers
// the states in the order in which a breadth-first search then finds them.
func build(role theory.Role, t *theory.Type, compare func(a, b Transition) int) *Machine {
	unordered, end := statesOf(role.Name, theory.Minimize(t))
	m := &Machine{Role: role}
	numbers := make([]int, len(unordered)) // plus one, so that zero means not yet found
	number := func(state int) int {
		if numbers[state] == 0 {
			m.States = append(m.States, unordered[state])
			numbers[state] = len(m.States)
		}
		return numbers[state] - 1
	}
	for i := number(0); i < len(m.States); i++ {
		transitions := m.States[i].Transitions
		slices.SortStableFunc(transitions, func(a, b Transition) int {
			return cmp.Or(cmp.Compare(a.Kind, b.Kind), compare(a, b))
		})
		for j := range transitions {
			for _, target := range transitions[j].targets() {
				*target = number(*target)
			}
		}
	}
	m.End = number(end)
	m.assignEnds()
	return m
}

// statesOf returns a state for each node of a minimal type, under the node's
// index, and the index of the role's end. The ends that t lacks, because the role
// or a block goes on for ever, are added as further states.
func statesOf(role string, t *theory.Type) (states []State, end int) {
	states = make([]State, len(t.Nodes))
	addEnd := func() int {
		states = append(states, State{})
		return len(states) - 1
	}
	if end = slices.IndexFunc(t.Nodes, func(n theory.Node) bool { return n.IsEnd() }); end < 0 {
		end = addEnd()
	}
	for i := range t.Nodes {
		node := &t.Nodes[i]
		if node.Has(theory.KindLeave) {
			continue // the block's Each leads on from here
		}
		uses := map[string]int{}
		for _, b := range node.Branches {
			uses[b.Label]++
		}
		for j, b := range node.Branches {
			next := transitionOf(role, node.Step(j))
			next.Next, next.SharedLabel = b.Next, b.Label != "" && uses[b.Label] > 1
			if next.Kind == Each {
				next.Body, next.BodyEnd = b.Next, t.EachEnd(i)
				if next.BodyEnd < 0 {
					next.BodyEnd, next.Next = addEnd(), end
				} else {
					next.Next = t.Nodes[next.BodyEnd].Branches[0].Next
				}
			}
			states[i].Transitions = append(states[i].Transitions, next)
		}
	}
	return states, end
}

// transitionOf returns a step of the role as a transition that leads nowhere yet.
func transitionOf(role string, step theory.Step) Transition {
	t := Transition{Kind: Receive, Peer: step.Peer(role), Message: step.Message}
	switch {
	case step.Kind == theory.KindLost:
		t.Kind = Lost
	case step.Kind == theory.KindClosed:
		t.Kind = Closed
	case step.Kind == theory.KindEnter:
		t.Kind = Each
	case step.From == role:
		t.Kind = Send
	}
	return t
}

// assignEnds sets State.End. A state from which no end can be reached may be in
// several blocks, and gets the end of the first.
func (m *Machine) assignEnds() {
	for i := range m.States {
		m.States[i].End = m.End
	}
	for _, s := range m.States {
		if !s.Has(Each) {
			continue
		}
		each := s.Transitions[0]
		for work := []int{each.Body, each.BodyEnd}; len(work) > 0; work = work[1:] {
			if !m.InEach(work[0]) {
				m.States[work[0]].End = each.BodyEnd
				for _, t := range m.States[work[0]].Transitions {
					work = append(work, t.Next)
				}
			}
		}
	}
}

// Messages returns one message of the machines for each label and list of types.
// Where a sender and a receiver name the fields differently, it is the sender's.
func Messages(machines []*Machine) []*theory.Message {
	var messages []*theory.Message
	listed := map[string]bool{}
	for _, kind := range []Kind{Send, Receive} {
		for _, m := range machines {
			for _, s := range m.States {
				for _, t := range s.Transitions {
					if t.Kind == kind && !listed[t.Message.String()] {
						listed[t.Message.String()] = true
						messages = append(messages, t.Message)
					}
				}
			}
		}
	}
	return messages
}
