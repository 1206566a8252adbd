package session

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// ErrStaleState reports a state that was used twice, or that did not come from
// the protocol, such as a zero value. Nothing is sent from such a state.
var ErrStaleState = errors.New("stale state")

// These errors come only from sessions that span processes.
var (
	// ErrUnavailable reports a role that no process was serving.
	ErrUnavailable = errors.New("unavailable")
	// ErrRefused reports a peer or a message that was turned away: it has another
	// protocol, lacks the right to its role, breaks the rules or exceeds a limit.
	ErrRefused = errors.New("refused")
	// ErrPeerLost reports a role whose process died or froze, or whose
	// connection broke.
	ErrPeerLost = errors.New("peer lost")
)

var (
	errZeroState   = fmt.Errorf("%w: a zero value, which no move returned", ErrStaleState)
	errUsedTwice   = fmt.Errorf("%w: a state was used twice", ErrStaleState)
	errForgedState = fmt.Errorf("%w: the protocol does not allow this move here", ErrStaleState)
	errForgedEnd   = fmt.Errorf("%w: returned without the End that its last move gives", ErrStaleState)
	errGoexit      = errors.New("called runtime.Goexit")
)

// An Error says why a session ended early. Every role gets the same one.
type Error struct {
	Protocol string
	// Role is the role that failed, as in "client" or "worker[2]". After a
	// cancellation, it is the first role that had not finished.
	Role string
	Err  error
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
