package session

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// maxMembers bounds a family on the network, where its size comes from a peer.
const maxMembers = 10_000

// A seat is a role, or one member of a family.
type seat struct{ role, member int }

// familySizes returns the number of members of each role.
func (p *Protocol) familySizes(members func(family string) int) ([]int, error) {
	sizes := make([]int, len(p.Roles))
	for i, r := range p.Roles {
		sizes[i] = 1
		if r.Family {
			if sizes[i] = members(r.Name); sizes[i] < 1 || sizes[i] > maxMembers {
				return nil, fmt.Errorf("family %s has %d members, and needs 1 to %d", r.Name, sizes[i], maxMembers)
			}
		}
	}
	return sizes, nil
}

func (p *Protocol) roleNamed(name string) int {
	return slices.IndexFunc(p.Roles, func(r Role) bool { return r.Name == name })
}

// findSeat is the inverse of memberName.
func (p *Protocol) findSeat(sizes []int, name string) (seat, bool) {
	base, index, _ := strings.Cut(name, "[")
	role := p.roleNamed(base)
	member, _ := strconv.Atoi(strings.TrimSuffix(index, "]"))
	ok := role >= 0 && 0 <= member && member < sizes[role] && p.Roles[role].memberName(member) == name
	return seat{role, member}, ok
}

func (s *session) seatNamed(name string) (seat, bool) { return s.protocol.findSeat(s.sizes, name) }

func (s *session) nameOf(at seat) string { return s.protocol.Roles[at.role].memberName(at.member) }

// seats yields all but one seat of the roles that keep accepts, with each family
// in order. Every member calls it, so it skips a role whole.
func (s *session) seats(but seat, keep func(role int) bool) iter.Seq[seat] {
	return func(yield func(seat) bool) {
		for role, size := range s.sizes {
			if !keep(role) {
				continue
			}
			for member := range size {
				if at := (seat{role, member}); at != but && !yield(at) {
					return
				}
			}
		}
	}
}

// talk reports whether two roles ever exchange a message.
func (p *Protocol) talk(a, b int) bool {
	_, found := slices.BinarySearchFunc(p.linkedRoles(), [2]int{min(a, b), max(a, b)}, comparePairs)
	return found && a != b
}

// dials reports whether the invited role a dials the invited role b. Members
// dial, so that none but the opener needs their addresses. Otherwise the names
// decide, because two peers may list the roles in different orders.
func (p *Protocol) dials(a, b int) bool {
	from, to := &p.Roles[a], &p.Roles[b]
	return p.talk(a, b) && (from.Family && !to.Family || from.Family == to.Family && from.Name < to.Name)
}
