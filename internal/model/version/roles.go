package version

import (
	"fmt"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// SameRoles returns nil if a and b have the same roles, and agree on which are
// families, which are optional and which are fallible. If any role is optional or
// fallible, they must also agree on who talks to whom, and on how each optional role
// starts. Otherwise SameRoles returns the first difference.
//
// Subtyping alone would allow some of these differences. But they decide who invites
// whom to a session, what a failure means and who announces the outcome, and all the
// processes of a session must agree on that.
func SameRoles(a, b *theory.Context) *theory.Diagnostic {
	unmatched := map[string]int{}
	for j, r := range b.Roles {
		unmatched[r.Name] = j
	}
	fallibleInA, fallibleInB := a.Fallible(), b.Fallible()
	comparePeers := len(fallibleInA) > 0 || slices.ContainsFunc(a.Roles, func(r theory.Role) bool { return r.Optional })
	for i, r := range a.Roles {
		j, ok := unmatched[r.Name]
		delete(unmatched, r.Name)
		switch {
		case !ok:
			return differs(r, "is a role")
		case r.Family != b.Roles[j].Family:
			return differs(r, "is a family")
		case r.Optional != b.Roles[j].Optional:
			return differs(r, "is optional")
		case fallibleInA[r.Name] != fallibleInB[r.Name]:
			return differs(r, "may be lost")
		case r.Optional && startsByMessage(r.Name, a.Types[i]) != startsByMessage(r.Name, b.Types[j]):
			return differs(r, "is started by its first message")
		}
	}
	if len(unmatched) > 0 {
		return differs(b.Roles[slices.Min(slices.Collect(maps.Values(unmatched)))], "is a role")
	}
	if comparePeers {
		return samePeers(a, b)
	}
	return nil
}

func differs(r theory.Role, what string) *theory.Diagnostic {
	return &theory.Diagnostic{Code: theory.CodeRolesDiffer, Pos: r.Pos, Message: fmt.Sprintf("%s %s in only one of the two versions", r.Name, what)}
}

// startsByMessage reports whether a role of type t begins by receiving, with no "if lost".
func startsByMessage(role string, t *theory.Type) bool {
	return t.Nodes[0].To == role && !t.Nodes[0].Has(theory.KindLost)
}

// samePeers returns nil if each role talks to the same roles in a and in b, which have
// the same roles.
func samePeers(a, b *theory.Context) *theory.Diagnostic {
	inA, inB := peersOf(a), peersOf(b)
	for _, r := range a.Roles {
		for _, peer := range slices.Concat(inA[r.Name], inB[r.Name]) {
			_, okA := slices.BinarySearch(inA[r.Name], peer)
			_, okB := slices.BinarySearch(inB[r.Name], peer)
			if okA != okB {
				return differs(r, "talks to "+peer)
			}
		}
	}
	return nil
}

// peersOf returns the sorted peers of each role of c.
func peersOf(c *theory.Context) map[string][]string {
	peers := map[string][]string{}
	for i, r := range c.Roles {
		var all []string
		for _, n := range c.Types[i].Nodes {
			all = append(all, n.Peers(r.Name)...)
		}
		slices.Sort(all)
		peers[r.Name] = slices.Compact(all)
	}
	return peers
}
