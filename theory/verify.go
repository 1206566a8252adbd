package theory

import (
	"math/bits"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// Verdicts says which properties a context has. Live implies all the others.
type Verdicts struct {
	// Safe: when two roles wait for each other, the receiver accepts whatever
	// the sender may send.
	Safe bool
	// DeadlockFree: when no message can be sent, every role has ended.
	DeadlockFree bool
	// Live: the context is safe, and every role that waits is served in the
	// end, whatever the roles choose.
	Live bool
	// WeaklyLive: the context is safe, and every role that waits is served if
	// the roles choose well.
	WeaklyLive bool
	// Witnesses is empty if the context is live. Otherwise it shows each
	// distinct cause: mismatches, then roles that are blocked for good, then
	// loops that starve a role. A role that only waits for one of those has no
	// witness of its own.
	Witnesses Diagnostics
}

// Verify decides the four properties of c. The error, if any, is a *LimitError.
func Verify(c *Context, limit Limit) (*Verdicts, error) {
	verdicts, _, err := verify(c, limit)
	return verdicts, err
}

// verify is Verify, and also returns the space that it explored.
func verify(c *Context, limit Limit) (*Verdicts, *space, error) {
	sp := newSpace(newMachine(c), true, (Checker{Limit: limit}).budget(c.Pos, "checking "+c.Name))
	if _, err := sp.explore(nil); err != nil {
		return nil, nil, err
	}
	progress := newProgress(sp)
	starved := progress.starved()
	safe := !slices.Contains(sp.mismatched, true)
	if safe && len(starved) == 0 {
		return &Verdicts{Safe: true, DeadlockFree: true, Live: true, WeaklyLive: true}, sp, nil
	}

	_, deadlock := sp.stop(func(s int32) bool { return !sp.allEnded(s) })
	v := &Verdicts{Safe: safe, DeadlockFree: !deadlock, WeaklyLive: safe}
	causes := &causes{space: sp}
	causes.findStuck(starved)
	outlasted := progress.outlasted()
	for _, role := range starved {
		explain := outlasted[role] && !causes.enough(starvation)
		if !v.WeaklyLive && !explain {
			continue
		}
		doomed := progress.doomed(role)
		v.WeaklyLive = v.WeaklyLive && doomed == nil
		if explain {
			causes.findLoop(role, doomed)
		}
	}
	v.Witnesses = causes.witnesses()
	return v, sp, nil
}

// A progress answers whether roles get to move in a space.
type progress struct {
	*space
	moves *graph.Graph // from a role to the states in which it moves
	flow  *graph.Flow
}

func newProgress(sp *space) *progress {
	var pair [2]int32
	moves := graph.Invert(sp.edges.Len(), int32(len(sp.locals)), func(s int32) []int32 {
		if pair[0], pair[1] = sp.actors(s); pair[0] == nobody {
			return nil
		}
		return pair[:]
	})
	return &progress{sp, moves, graph.NewFlow(&sp.edges, sp.edges.Reverse())}
}

// starved returns the roles that can wait for ever. A wait begins at the start or
// just after a move of the role, so only those states need a look.
func (p *progress) starved() []int32 {
	var starved []int32
	// A role is in one group of a fork, but must move after every other choice.
	isChoice := func(s int32) bool { return !p.fork[s] }
	for role := range p.moves.Len() {
		bit := role % graph.Width
		if bit == 0 {
			p.flow.Solve(p.moves, role, graph.Width, isChoice)
		}
		starves := func(s int32) bool { return p.flow.Ahead[s]>>bit&1 == 0 && p.pointAt(s, role) != 0 }
		if starves(0) || slices.ContainsFunc(p.moves.Next(role), func(s int32) bool {
			return slices.ContainsFunc(p.edges.Next(s), starves)
		}) {
			starved = append(starved, role)
		}
	}
	return starved
}

// outlasted reports for each role whether the others can run for ever while it
// waits. Only for such a role is a search for a loop worth its time.
func (p *progress) outlasted() []bool {
	cyclic := p.edges.Cyclic(graph.Everywhere)
	var loops graph.Graph
	var next []int32
	for s := range p.edges.Len() {
		next = append(next[:0], p.edges.Next(s)...)
		loops.Add(slices.DeleteFunc(next, func(t int32) bool { return !cyclic[s] || !cyclic[t] })...)
	}
	outlasted := make([]bool, len(p.locals))
	flow := graph.NewFlow(&loops, loops.Reverse())
	for first := int32(0); first < p.moves.Len(); first += graph.Width {
		flow.Solve(p.moves, first, graph.Width, graph.Everywhere)
		open := ^uint64(0) >> max(0, first+graph.Width-p.moves.Len())
		for s := range loops.Len() {
			for avoided := open &^ flow.Ahead[s]; avoided != 0 && cyclic[s]; avoided &= avoided - 1 {
				if bit := bits.TrailingZeros64(avoided); p.pointAt(s, first+int32(bit)) != 0 {
					outlasted[first+int32(bit)] = true
					open &^= 1 << bit
				}
			}
		}
	}
	return outlasted
}

// doomed returns a test for the states in which role waits and can never move
// again, or nil if there are none. The test is valid until the next call.
func (p *progress) doomed(role int32) func(int32) bool {
	p.flow.Solve(p.moves, role, 1, nil)
	doomed := func(s int32) bool { return p.flow.Ahead[s] == 0 && p.pointAt(s, role) != 0 }
	for s := range p.edges.Len() {
		if doomed(s) {
			return doomed
		}
	}
	return nil
}
