package session

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// ErrStaleState reports a state that was used twice, or that did not come from
// the protocol, such as a zero value. Nothing is sent from such a state.
var ErrStaleState = wire.ErrStaleState

// These errors come only from sessions that span processes.
var (
	// ErrUnavailable reports a role that no process was serving.
	ErrUnavailable = wire.ErrUnavailable
	// ErrRefused reports a peer or a message that was turned away: it has another
	// protocol, lacks the right to its role, breaks the rules or exceeds a limit.
	ErrRefused = wire.ErrRefused
	// ErrPeerLost reports a role whose process died or froze, or whose
	// connection broke.
	ErrPeerLost = wire.ErrPeerLost
)

var (
	errZeroState   = fmt.Errorf("%w: a zero value, which no move returned", ErrStaleState)
	errUsedTwice   = fmt.Errorf("%w: a state was used twice", ErrStaleState)
	errForgedState = fmt.Errorf("%w: the protocol does not allow this move here", ErrStaleState)
	errForgedEnd   = fmt.Errorf("%w: returned without the End that its last move gives", ErrStaleState)
	errGoexit      = errors.New("called runtime.Goexit")
)

// An Error says why a session ended early, and then every role gets the same
// one. It is also how the loss of a single role is reported.
type Error struct {
	Protocol string
	// Role is the role that failed, as in "client" or "worker[2]". After a
	// cancellation, it is the first role that had not finished.
	Role string
	Err  error
	// Session is the session's [Info.ID]. It is empty if none was begun, and it
	// is not a part of the error's text.
	Session string
}

// Error names the protocol, the role and the cause.
func (e *Error) Error() string {
	return fmt.Sprintf("session %s: role %s: %v", e.Protocol, e.Role, e.Err)
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// panicError must be called by the deferred function that recovered the value,
// while the stack still shows the panic.
func panicError(value any) error {
	cause, ok := value.(error)
	if !ok {
		cause = fmt.Errorf("%v", value)
	}
	return fmt.Errorf("panic: %w\n\n%s", cause, debug.Stack())
}

func (e *endpoint) unexpected(message int) error {
	label := e.session.protocol.Messages[message].label
	return fmt.Errorf("received %q, which is not allowed in state %s", label, e.state.Name)
}

func (e *endpoint) membersDisagree(member roleID, got, want int) error {
	p := e.session.protocol
	return fmt.Errorf("in state %s, %s led to %q and the family's first member to %q",
		e.state.Name, p.nameOf(member), p.branchName(e.state, got), p.branchName(e.state, want))
}

// The names of the branches that are not messages.
const (
	lostName   = "if lost"
	closedName = "closed"
)

// branchName returns the label of a state's branch, with its peer if another
// branch has the same label.
func (p *Protocol) branchName(s *State, branch int) string {
	b := s.Branches[branch]
	switch b.Kind {
	case IfLost:
		return lostName
	case IfClosed:
		return closedName
	}
	label := p.Messages[b.Message].label
	for i, other := range s.messages() {
		if i == branch || p.Messages[other.Message].label != label {
			continue
		}
		if s.Send {
			return label + " to " + p.Roles[b.Peer].Name
		}
		return label + " from " + p.Roles[b.Peer].Name
	}
	return label
}

// contextError returns why ctx is done, as an error that matches both its Err
// and its cause.
func contextError(ctx context.Context) error {
	err := ctx.Err()
	cause := context.Cause(ctx)
	if !errors.Is(cause, err) {
		return fmt.Errorf("%w: %w", err, cause)
	}
	return cause
}

// abnormalExit returns the error for a callback that did not return, given what
// its caller's deferred function has recovered.
func abnormalExit(recovered any) error {
	if recovered == nil {
		return errGoexit
	}
	return panicError(recovered)
}
