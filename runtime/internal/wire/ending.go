package wire

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// The errors that have a code on the wire. Package session exports and explains them.
var (
	ErrRefused     = errors.New("refused")
	ErrUnavailable = errors.New("unavailable")
	ErrPeerLost    = errors.New("peer lost")
	ErrStaleState  = errors.New("stale state")
)

// Refusef returns an error that wraps [ErrRefused].
func Refusef(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrRefused, fmt.Errorf(format, args...))
}

// OutOfTurn returns the refusal of a frame that is not allowed where it came.
func OutOfTurn(kind Kind) error { return Refusef("it sent a %c frame out of turn", kind) }

// ErrEndedEarly refuses the news of a success that cannot have happened yet.
var ErrEndedEarly = Refusef("it ended the session before its time")

// codes lists the errors that errors.Is still finds on the other side of the wire.
var codes = []struct {
	code string
	err  error
}{
	{"refused", ErrRefused},
	{"unavailable", ErrUnavailable},
	{"lost", ErrPeerLost},
	{"stale", ErrStaleState},
	{"canceled", context.Canceled},
	{"deadline", context.DeadlineExceeded},
}

// maxReason keeps an ending below MaxControl, however its text is escaped.
const maxReason = 4 << 10

// A Failure says which role failed, and why.
type Failure struct {
	Role   string `json:"role,omitempty"`
	Code   string `json:"code,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// NewFailure describes the cause for a peer. It leaves out the stack of a panic.
func NewFailure(role string, cause error) Failure {
	reason, _, _ := strings.Cut(cause.Error(), "\n\ngoroutine ")
	f := Failure{Role: role, Code: "failed", Reason: reason[:min(len(reason), maxReason)]}
	for _, c := range codes {
		if errors.Is(cause, c.err) {
			f.Code = c.code
			break
		}
	}
	return f
}

// Cause returns an error with the reason as its text, made safe to print. It
// wraps the error that the code stands for, if there is one.
func (f Failure) Cause() error {
	err := &textError{text: printable(f.Reason, maxReason)}
	for _, c := range codes {
		if c.code == f.Code {
			err.wrapped = c.err
		}
	}
	return err
}

// An Ending is the last frame in each direction. It is empty if the session has
// succeeded. In place of a welcome, it is a refusal.
type Ending struct {
	Failure
	// LostBy is set if only the role has failed, and the session goes on without
	// it. It names the role that first took it for lost, which may be itself.
	LostBy string `json:"lostBy,omitempty"`
}

// Succeeded reports whether e announces the success of the session.
func (e Ending) Succeeded() bool { return e.Code == "" }

// Frame encodes e.
func (e Ending) Frame() Frame { return encode(KindEnding, e) }

// ParseEnding decodes an ending.
func ParseEnding(f Frame) (Ending, error) { return decode[Ending](f) }

// A Notice passes on news while the connection stays open: that a third role is
// lost or, if it is empty, that the session has succeeded.
type Notice struct {
	Ending
	// Taken is set once some role has taken a branch for the loss.
	Taken bool `json:"taken,omitempty"`
}

// Frame encodes n.
func (n Notice) Frame() Frame { return encode(KindNotice, n) }

// ParseNotice decodes a notice.
func ParseNotice(f Frame) (Notice, error) { return decode[Notice](f) }
