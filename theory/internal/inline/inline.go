// Package inline holds what the readers of .mpst and of Scribble share in order
// to replace each call of a subprotocol by a copy of its body.
//
// A graph has no call stack, so a subprotocol is copied once for each list of
// arguments and each place that it returns to. A call in tail position returns
// to where its caller does. So if every recursive call is in tail position, there
// are finitely many copies, and recursion becomes a cycle in the graph.
//
// A reader finds the recursive calls with [Recursive], follows calls and returns
// with a [Follower], and pays for each copy from a [Budget].
package inline

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

const (
	// MaxCopies bounds the work for a file beyond one pass over each statement.
	// Without it, a few lines could ask for n! or 2ⁿ copies.
	MaxCopies = 250_000
	// stepsPerStatement is what that one pass may cost.
	stepsPerStatement = 3
	// BytesPerStep is the length of names that costs one step. Long names count
	// because each copy may be printed in full.
	BytesPerStep = 64
)

// A Budget is the number of steps that inlining may still take in one file.
type Budget struct {
	left   int
	faults *fault.List
}

// NewBudget returns a budget of MaxCopies steps, which reports to faults.
func NewBudget(faults *fault.List) *Budget { return &Budget{MaxCopies, faults} }

// Allow adds what one pass over that many statements of the source costs.
func (b *Budget) Allow(statements int) { b.left += stepsPerStatement * statements }

// Spend pays for steps of inlining in the protocol with the name, which is
// declared at pos. If the budget runs out, it records a fatal error and returns
// false.
func (b *Budget) Spend(steps int, name string, pos theory.Pos) bool {
	if b.left -= steps; b.left < 0 {
		b.faults.Fatalf(fault.Limit, pos, "%s expands past the limit of %d copied statements", name, MaxCopies).
			Hint = "each do copies a protocol for its order of roles and for what follows it: make fewer such calls"
	}
	return b.left >= 0
}

// A Call is a place where one subprotocol calls another. Subprotocols are
// numbered from zero.
type Call struct{ Caller, Callee int }

// Recursive reports, for each of the calls among that many subprotocols, whether
// it can lead to itself.
func Recursive(subprotocols int, calls []Call) []bool {
	// The graph has a node for each subprotocol, and then one for each call.
	made := make([][]int32, subprotocols)
	for i, c := range calls {
		made[c.Caller] = append(made[c.Caller], int32(subprotocols+i))
	}
	var g graph.Graph
	for _, targets := range made {
		g.Add(targets...)
	}
	for _, c := range calls {
		g.Add(int32(c.Callee))
	}
	return g.Cyclic(graph.Everywhere)[subprotocols:]
}

// A Follower follows the silent steps of a protocol, such as calls, returns and
// jumps, up to the next state at which something happens. It remembers its
// answers, so that it takes each step only once.
type Follower[State comparable] struct {
	// Step returns the state after s. It returns false if s is not silent.
	Step func(s State) (State, bool)

	// targets maps a silent state to where it leads or, while that is being
	// found, to itself.
	targets map[State]State
}

// Follow returns the first state from s on that is not silent, and the silent
// states on the way that no earlier call has passed. If the silent steps form a
// cycle, ok is false and passed holds the cycle; f cannot be used after that.
func (f *Follower[State]) Follow(s State) (target State, passed []State, ok bool) {
	if f.targets == nil {
		f.targets = map[State]State{}
	}
	for {
		if known, seen := f.targets[s]; seen && known == s {
			return s, passed[max(0, slices.Index(passed, s)):], false
		} else if seen {
			s = known
			break
		}
		next, silent := f.Step(s)
		if !silent {
			break
		}
		f.targets[s], passed = s, append(passed, s)
		s = next
	}
	for _, p := range passed {
		f.targets[p] = s
	}
	return s, passed, true
}
