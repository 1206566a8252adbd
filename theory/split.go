package theory

import (
	"math/bits"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// A splitter finds groups of roles that can never again talk to the rest. Two
// roles are linked while each may still mention the other, and a group is a
// connected component of the links.
type splitter struct {
	*machine
	owner    []int // for a role, the latest search that reached it
	searches int
}

// A split lists the groups of a state. If rest is set, the roles that are in
// none of them and have not ended make one more.
type split struct {
	groups [][]int32
	rest   bool
}

// appendCutLinks appends the two ends of each link that a role has cut by moving
// from before to its position in v. Only there can a group have fallen apart.
func (s *splitter) appendCutLinks(ends []int32, v vector, before roleState) []int32 {
	a := &s.automata[before.role]
	now := a.peersAhead(s.position(v, before.role))
	count := len(ends)
	for word, was := range a.peersAhead(before.at) {
		for cut := was &^ now[word]; cut != 0; cut &= cut - 1 {
			ends = append(ends, a.peers[word*graph.Width+bits.TrailingZeros64(cut)])
		}
	}
	if len(ends) > count {
		ends = append(ends, before.role)
	}
	return ends
}

// split returns the groups of v, or nil if there is only one. Every group must
// hold one of the seeds, which it overwrites.
//
// It searches from each seed with an allowance that grows until at most one
// search is unfinished. So a small group leaves a large one at the cost of its
// own size.
func (s *splitter) split(v vector, seeds []int32) *split {
	var groups [][]int32
	for allowance := 16; len(seeds) > 1; allowance *= 4 {
		round, unfinished := s.searches, seeds[:0]
		for _, seed := range seeds {
			if s.position(v, seed) == 0 || s.owner[seed] > round {
				continue
			}
			if group, joined := s.search(v, seed, round, allowance); group != nil {
				groups = append(groups, group)
			} else if !joined {
				unfinished = append(unfinished, seed)
			}
		}
		seeds = unfinished
	}
	if len(groups)+len(seeds) < 2 {
		return nil
	}
	return &split{groups, len(seeds) > 0}
}

// search returns the group of seed. It returns nil if that takes more steps than
// allowed, or if it joins an unfinished search that came after round.
func (s *splitter) search(v vector, seed int32, round, allowance int) (group []int32, joined bool) {
	s.searches++
	s.owner[seed] = s.searches
	group = []int32{seed}
	for i := 0; i < len(group); i++ {
		for peer := range s.automata[group[i]].mentioned(s.position(v, group[i])) {
			allowance--
			if allowance < 0 {
				return nil, false
			}
			if s.owner[peer] == s.searches || !s.automata[peer].mentions(s.position(v, peer), group[i]) {
				continue
			}
			if s.owner[peer] > round {
				return nil, true
			}
			s.owner[peer] = s.searches
			group = append(group, peer)
		}
	}
	return group, false
}
