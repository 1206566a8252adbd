// Package judge decides whether a context is safe and live by searching all of
// its interleavings. Tests use it to judge the checker, so it shares no algorithm
// with package theory, and favours plainness over speed.
//
// It models what the runtime does:
//
//   - Each role, and each member of a family, is a process. Two processes have a
//     queue in each direction.
//   - A sender commits to a branch whatever its receiver is doing. It then waits
//     while the queue is longer than the window, which is 0 for a fallible role.
//   - Inside an each block, the hub has one thread for each member.
//   - A fallible process may crash at any point. A peer that waits for it may also
//     give up on it. It then runs on for a while, but never completes a move with
//     that peer, and it crashes in the end.
//   - A receive from a lost process that has no branch for it fails the session.
//     That ends the run, and is no fault.
package judge

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// Options sets up the sessions that are searched.
type Options struct {
	// Window is how many messages a sender may be ahead of its receiver.
	Window int
	// Members is the size of every family, or 0 for 2.
	Members int
	// MaxStates bounds the search, or is 0 for 50,000.
	MaxStates int
}

// ErrTooLarge means that a search has reached Options.MaxStates without a fault.
var ErrTooLarge = errors.New("judge: too many states")

// A Property is what a context can violate.
type Property string

// The properties. Only [Implements] checks the last two.
const (
	Safety          Property = "a message is not expected"
	RaceFreedom     Property = "two senders are ready at once"
	DeadlockFreedom Property = "nothing can move, and not all is done"
	Liveness        Property = "a role that is not optional can wait for ever"
	Fidelity        Property = "a run is none of the protocol's"
	Completeness    Property = "a run of the protocol is not possible"
)

// A Fault is a violated property, with a run that shows it.
type Fault struct {
	Property Property
	// Role is the process that suffers from it, if there is just one.
	Role    string
	Run     []string
	Options Options
}

// Error returns the property and the run, one event to a line.
func (f *Fault) Error() string {
	return fmt.Sprintf("%s (role %q, window %d, %d members), after:\n\t%s",
		f.Property, f.Role, f.Options.Window, f.Options.Members, strings.Join(f.Run, "\n\t"))
}

// Check returns nil if c is safe, free of races and deadlocks, and live. Otherwise
// it returns a [*Fault], or [ErrTooLarge].
func Check(c *theory.Context, o Options) error {
	_, err := search(newSystem(c, o))
	return err
}

// Implements is [Check], and also checks that c has the runs of p. Every run of
// p must be possible. The converse is checked on a seeded sample of c's runs.
func Implements(c *theory.Context, p *theory.Protocol, o Options) error {
	sys := newSystem(c, o)
	if err := sys.checkCompleteness(p); err != nil {
		return err
	}
	space, err := search(sys)
	if _, isFault := errors.AsType[*Fault](err); isFault {
		return err
	}
	return cmp.Or(space.checkFidelity(p), err)
}

// Everywhere calls check with windows of 0, 1 and 3. If c has a family, it does so
// with 1 and with 2 members. It returns the first fault. It returns [ErrTooLarge]
// only if no search at all could finish.
func Everywhere(c *theory.Context, check func(Options) error) error {
	mostMembers := 1
	for _, r := range c.Roles {
		if r.Family {
			mostMembers = 2
		}
	}
	result := ErrTooLarge
	for members := 1; members <= mostMembers; members++ {
		for _, window := range []int{0, 1, 3} {
			err := check(Options{Window: window, Members: members})
			if errors.Is(err, ErrTooLarge) {
				break // a larger window has more states
			}
			if err != nil {
				return err
			}
			result = nil
		}
	}
	return result
}
