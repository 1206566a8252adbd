package theory_test

import (
	"encoding/binary"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// The explorer walks every interleaving of a context and applies the paper's
// definitions as they stand. It is the judge of the fast algorithms, and the
// baseline of their benchmarks, so it shares no code with them.

// A config gives the node of each role of a context.
type config struct {
	c     *theory.Context
	nodes []int
}

func initial(c *theory.Context) config { return config{c, make([]int, len(c.Roles))} }

func (s config) key() string {
	var key []byte
	for _, n := range s.nodes {
		key = binary.AppendUvarint(key, uint64(n))
	}
	return string(key)
}

func (s config) index(role string) int {
	return slices.IndexFunc(s.c.Roles, func(r theory.Role) bool { return r.Name == role })
}

// at returns the node of a role. One that the context lacks is at an end.
func (s config) at(role string) *theory.Node {
	if i := s.index(role); i >= 0 {
		return &s.c.Types[i].Nodes[s.nodes[i]]
	}
	return &theory.Node{}
}

// after returns the configuration that a step leads to, if it can happen.
func (s config) after(step theory.Step) (config, bool) {
	next := config{s.c, slices.Clone(s.nodes)}
	for _, role := range []string{step.From, step.To} {
		n := s.at(role)
		b := n.Branch(step.Label)
		if b == nil || n.From != step.From || n.To != step.To || !b.SamePayload(step.Message) {
			return s, false
		}
		next.nodes[s.index(role)] = b.Next
	}
	return next, true
}

func (s config) replay(run []theory.Step) (config, bool) {
	for _, step := range run {
		var ok bool
		if s, ok = s.after(step); !ok {
			return s, false
		}
	}
	return s, true
}

// offers returns the steps that a sender offers to a role that listens to it.
func (s config) offers() (possible, refused []theory.Step) {
	for i, r := range s.c.Roles {
		n := &s.c.Types[i].Nodes[s.nodes[i]]
		if n.IsEnd() || n.From != r.Name {
			continue
		}
		if peer := s.at(n.To); peer.IsEnd() || peer.From != r.Name {
			continue
		}
		for _, b := range n.Branches {
			step := theory.Step{From: n.From, To: n.To, Message: b.Message}
			if _, ok := s.after(step); ok {
				possible = append(possible, step)
			} else {
				refused = append(refused, step)
			}
		}
	}
	return possible, refused
}

type transition struct {
	theory.Step
	target int
}

func (tr transition) involves(role string) bool { return tr.From == role || tr.To == role }

// A system is all that a context can reach, breadth first.
type system struct {
	configs []config
	index   map[string]int
	depth   []int
	moves   [][]transition
	unsafe  []bool
}

func exploreAll(c *theory.Context) *system {
	sys := &system{configs: []config{initial(c)}, depth: []int{0}, index: map[string]int{initial(c).key(): 0}}
	for i := 0; i < len(sys.configs); i++ {
		possible, refused := sys.configs[i].offers()
		var moves []transition
		for _, step := range possible {
			next, _ := sys.configs[i].after(step)
			j, seen := sys.index[next.key()]
			if !seen {
				j = len(sys.configs)
				sys.index[next.key()] = j
				sys.configs, sys.depth = append(sys.configs, next), append(sys.depth, sys.depth[i]+1)
			}
			moves = append(moves, transition{step, j})
		}
		sys.moves, sys.unsafe = append(sys.moves, moves), append(sys.unsafe, len(refused) > 0)
	}
	return sys
}

// distance returns the length of a shortest run to a configuration that goal accepts, or -1.
func (sys *system) distance(goal func(config) bool) int {
	if i := slices.IndexFunc(sys.configs, goal); i >= 0 {
		return sys.depth[i]
	}
	return -1
}

// reaching returns the states that can reach one that goal accepts, by moves that
// allowed accepts.
func (sys *system) reaching(goal func(int) bool, allowed func(transition) bool) []bool {
	before := make([][]int, len(sys.configs))
	set := make([]bool, len(sys.configs))
	var queue []int
	for i, moves := range sys.moves {
		for _, tr := range moves {
			if allowed(tr) {
				before[tr.target] = append(before[tr.target], i)
			}
		}
		if set[i] = goal(i); set[i] {
			queue = append(queue, i)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, i := range before[queue[0]] {
			if !set[i] {
				set[i], queue = true, append(queue, i)
			}
		}
	}
	return set
}

func (sys *system) waits(i int, role string) bool { return !sys.configs[i].at(role).IsEnd() }

// canMove returns the states from which role can still get to move.
func (sys *system) canMove(role string) []bool {
	return sys.reaching(func(i int) bool {
		return slices.ContainsFunc(sys.moves[i], func(tr transition) bool { return tr.involves(role) })
	}, func(transition) bool { return true })
}

// starves reports whether a fair maximal run leaves role waiting. It keeps the
// states in which role waits and every enabled pair can fire, without role and
// without leaving those states, until none is dropped.
func (sys *system) starves(role string) bool {
	kept := make([]bool, len(sys.configs))
	for i := range kept {
		kept[i] = sys.waits(i, role)
	}
	inside := func(tr transition) bool { return kept[tr.target] && !tr.involves(role) }
	for dropped := true; dropped; {
		dropped = false
		for _, sender := range sys.configs[0].c.Roles {
			sends := func(tr transition) bool { return tr.From == sender.Name }
			canSend := sys.reaching(func(i int) bool {
				return kept[i] && slices.ContainsFunc(sys.moves[i], func(tr transition) bool { return sends(tr) && inside(tr) })
			}, inside)
			for i := range kept {
				if kept[i] && slices.ContainsFunc(sys.moves[i], sends) && !canSend[i] {
					kept[i], dropped = false, true
				}
			}
		}
	}
	return slices.Contains(kept, true)
}

func (sys *system) verdicts() verdicts {
	safe := !slices.Contains(sys.unsafe, true)
	v := verdicts{Safe: safe, DeadlockFree: true, Live: safe, WeaklyLive: safe}
	for _, r := range sys.configs[0].c.Roles {
		canMove := sys.canMove(r.Name)
		for i := range sys.configs {
			if sys.waits(i, r.Name) {
				v.DeadlockFree = v.DeadlockFree && len(sys.moves[i]) > 0
				v.WeaklyLive = v.WeaklyLive && canMove[i]
			}
		}
		v.Live = v.Live && !sys.starves(r.Name)
	}
	return v
}

// differs reports whether a can make a move that b cannot, or has stopped while b has not.
func differs(a, b config) bool {
	mine, _ := a.offers()
	theirs, _ := b.offers()
	return len(mine) == 0 && len(theirs) > 0 || slices.ContainsFunc(mine, func(step theory.Step) bool {
		_, ok := b.after(step)
		return !ok
	})
}

// firstDifference returns the length of a shortest run of both a and b after which
// they differ, or -1 if every trace of a is one of b.
func firstDifference(a, b *theory.Context) int {
	type pair struct {
		a, b  config
		depth int
	}
	seen := map[[2]string]bool{}
	for queue := []pair{{initial(a), initial(b), 0}}; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		if differs(p.a, p.b) {
			return p.depth
		}
		steps, _ := p.a.offers()
		for _, step := range steps {
			x, _ := p.a.after(step)
			y, _ := p.b.after(step)
			if key := [2]string{x.key(), y.key()}; !seen[key] {
				seen[key], queue = true, append(queue, pair{x, y, p.depth + 1})
			}
		}
	}
	return -1
}
