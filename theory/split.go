package theory

import (
	"iter"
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

// loosened appends the two ends of each link that role gave up in moving from
// the point before to its point in v.
func (s *splitter) loosened(ends []int32, v vector, role, before int32) []int32 {
	l := &s.locals[role]
	now := l.peersAhead(s.point(v, role))
	count := len(ends)
	for word, was := range l.peersAhead(before) {
		for lost := was &^ now[word]; lost != 0; lost &= lost - 1 {
			ends = append(ends, l.peers[word*graph.Width+bits.TrailingZeros64(lost)])
		}
	}
	if len(ends) > count {
		ends = append(ends, role)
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
			if s.point(v, seed) == 0 || s.owner[seed] > round {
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
		for peer := range s.mentioned(v, group[i]) {
			if allowance--; allowance < 0 {
				return nil, false
			}
			if s.owner[peer] == s.searches || !s.locals[peer].mentions(s.point(v, peer), group[i]) {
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

// mentioned yields the peers that role may still mention.
func (m *machine) mentioned(v vector, role int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		l := &m.locals[role]
		for word, set := range l.peersAhead(m.point(v, role)) {
			for ; set != 0; set &= set - 1 {
				if !yield(l.peers[word*graph.Width+bits.TrailingZeros64(set)]) {
					return
				}
			}
		}
	}
}
