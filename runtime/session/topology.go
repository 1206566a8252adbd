package session

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// maxMembers bounds a family on the network, where its size comes from a peer.
const maxMembers = 10_000

// familySizes returns the number of members of each role. The result must not be changed.
func (p *Protocol) familySizes(members func(family string) int) ([]int, error) {
	if sizes := p.derived().fixedSizes; sizes != nil {
		return sizes, nil
	}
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

// A topology says who is in a session over a network, and who dials whom. Every
// process works it out for itself, and all get the same answers. Ties are broken by
// name, because two processes may list the roles in different orders.
//
// Two roles are connected if they exchange a message, or if one of them is the opener
// or a decider. The exception is a role that is invited late: it is connected only
// to its one peer, which invites it at its first message and answers for it.
type topology struct {
	protocol *Protocol
	sizes    []int // the number of members of each role
	opener   roleID
	// deciders may announce the outcome, each only if those before it are lost.
	// There is just one, unless every role that could decide is fallible.
	deciders []roleID
	room     [1]roleID // for deciders
	// pairs, unless it is nil, says which roles are connected in place of those that
	// talk. Processes of different versions could not work that out for themselves.
	pairs []wire.Pair
}

func (t *topology) init(p *Protocol, sizes []int, opener roleID) {
	t.protocol, t.sizes, t.opener, t.deciders = p, sizes, opener, append(t.room[:0], opener)
	if !p.fallible(opener.role) {
		return
	}
	var others []roleID
	for role, r := range p.Roles {
		if role != opener.role && !r.Family && !t.invitedLate(role) {
			others = append(others, roleID{role, 0})
		}
	}
	// The role with the most peers needs the fewest connections of its own.
	slices.SortFunc(others, func(a, b roleID) int {
		return cmp.Or(len(t.peers(b.role))-len(t.peers(a.role)), cmp.Compare(p.nameOf(a), p.nameOf(b)))
	})
	if i := slices.IndexFunc(others, func(id roleID) bool { return !p.fallible(id.role) }); i >= 0 {
		t.deciders = others[i : i+1]
	} else {
		t.deciders = append(t.deciders, others...)
	}
}

// find returns the role or member with that name, as in "worker[2]".
func (t *topology) find(name string) (roleID, bool) { return t.protocol.findRole(t.sizes, name) }

// findRole is the inverse of nameOf, for a session with those sizes of families.
func (p *Protocol) findRole(sizes []int, name string) (roleID, bool) {
	base, index, _ := strings.Cut(name, "[")
	member := 0
	if index != "" {
		member, _ = strconv.Atoi(strings.TrimSuffix(index, "]"))
	}
	id := roleID{p.roleNamed(base), member}
	return id, id.role >= 0 && 0 <= member && member < sizes[id.role] && p.nameOf(id) == name
}

func (p *Protocol) roleNamed(name string) int {
	return slices.IndexFunc(p.Roles, func(r Role) bool { return r.Name == name })
}

// membersOf yields the members of the roles that keep accepts, in order, except
// for one. It asks about whole roles, since every member of a family calls it.
func (t *topology) membersOf(keep func(role int) bool, except roleID) iter.Seq[roleID] {
	return func(yield func(roleID) bool) {
		for role, size := range t.sizes {
			if !keep(role) {
				continue
			}
			for member := range size {
				if id := (roleID{role, member}); id != except && !yield(id) {
					return
				}
			}
		}
	}
}

// twoParties reports whether the session has just two roles or members, and so one connection.
func (s *session) twoParties() bool { return len(s.sizes) == 2 && s.sizes[0] == 1 && s.sizes[1] == 1 }

// peers returns the roles with which a role ever exchanges a message.
func (t *topology) peers(role int) []int { return t.protocol.derived().roles[role].peers }

// talk reports whether two roles ever exchange a message.
func (t *topology) talk(a, b int) bool { return a != b && slices.Contains(t.peers(a), b) }

// paired reports whether two roles need a connection for their messages.
func (t *topology) paired(a, b int) bool {
	if t.pairs == nil {
		return t.talk(a, b)
	}
	return slices.Contains(t.pairs, wire.NewPair(t.protocol.Roles[a].Name, t.protocol.Roles[b].Name))
}

// invitedLate reports whether the role is invited by its one peer, at that peer's
// first message, and not by the opener at the start.
func (t *topology) invitedLate(role int) bool {
	_, ok := t.protocol.inviter(role)
	return ok && role != t.opener.role
}

// inviterOf returns who invites a role to a session that another has opened.
func (p *Protocol) inviterOf(role int, opener roleID) roleID {
	if peer, ok := p.inviter(role); ok {
		return roleID{peer, 0}
	}
	return opener
}

// dials reports whether role a dials role b once the opener has invited both.
func (t *topology) dials(a, b int) bool {
	decides := func(role int) bool { return role != t.opener.role && slices.Contains(t.deciders, roleID{role, 0}) }
	if a == b || t.invitedLate(a) || t.invitedLate(b) || !t.paired(a, b) && !decides(a) && !decides(b) {
		return false
	}
	// Members dial, so that only the opener needs their addresses. Next come
	// fallible roles, so that the others can start without knowing where they are.
	rank := func(role int) int {
		switch {
		case t.protocol.Roles[role].Family:
			return 0
		case t.protocol.fallible(role):
			return 1
		}
		return 2
	}
	return cmp.Or(rank(a)-rank(b), cmp.Compare(t.protocol.Roles[a].Name, t.protocol.Roles[b].Name)) < 0
}

// isDialled reports whether any invited role dials this one.
func (t *topology) isDialled(role int) bool {
	for range t.membersOf(func(caller int) bool { return t.dials(caller, role) }, t.opener) {
		return true
	}
	return false
}
