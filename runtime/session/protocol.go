package session

import (
	"slices"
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

	once  sync.Once
	pairs [][2]int
}

// A Role is a state machine that starts at States[0]. It is for generated code.
type Role struct {
	Name   string
	Family bool
	States []State
}

// A State sends to or receives from Roles[Peer]; with no branches, it is the
// end. Peer is -1 in a state that names a role which the protocol lacks. It is
// for generated code.
type State struct {
	Name     string
	Send     bool
	Peer     int
	Branches []Branch
}

// A Branch holds indexes into Protocol.Messages and Role.States. It is for
// generated code.
type Branch struct {
	Message, Next int
}

// branchOf returns the index of the branch that carries the message, or -1.
func (s *State) branchOf(message int) int {
	for i, b := range s.Branches {
		if b.Message == message {
			return i
		}
	}
	return -1
}

// linkedRoles returns each pair of roles that may talk, lower index first.
func (p *Protocol) linkedRoles() [][2]int {
	p.once.Do(func() {
		for i, r := range p.Roles {
			for _, s := range r.States {
				if len(s.Branches) > 0 && s.Peer >= 0 {
					p.pairs = append(p.pairs, [2]int{min(i, s.Peer), max(i, s.Peer)})
				}
			}
		}
		slices.SortFunc(p.pairs, comparePairs)
		p.pairs = slices.Compact(p.pairs)
	})
	return p.pairs
}

func comparePairs(a, b [2]int) int { return slices.Compare(a[:], b[:]) }
