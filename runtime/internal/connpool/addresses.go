package connpool

import (
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// Addresses says where each role is served. It never changes once it is made, so
// any number of sessions may use it at once.
type Addresses struct {
	peers    map[string]string
	families map[string][]string
}

// NewAddresses copies the address of each role, and those of the members of each
// family, so that the caller may go on changing its maps.
func NewAddresses(peers map[string]string, families map[string][]string) Addresses {
	a := Addresses{maps.Clone(peers), maps.Clone(families)}
	for family, addresses := range families {
		a.families[family] = slices.Clone(addresses)
	}
	return a
}

// Members returns how many addresses a family has.
func (a Addresses) Members(family string) int { return len(a.families[family]) }

// Of returns the address of a peer, or "" if it has none. If a family has more
// members than addresses, they share the addresses in turn.
func (a Addresses) Of(peer session.Peer) string {
	if family := a.families[peer.Role]; len(family) > 0 {
		return family[peer.Member%len(family)]
	}
	return a.peers[peer.Role]
}
