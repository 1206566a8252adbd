package wire

import (
	"context"
	"errors"
	"fmt"
	"slices"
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

// These keep an ending below MaxControl, however its text is escaped.
const (
	maxReason       = 4 << 10
	maxSentinels    = 16
	maxSentinelName = 256
)

// A Failure says which role failed, and why.
type Failure struct {
	Role   string `json:"role,omitempty"`
	Code   string `json:"code,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Errors names the sentinel errors of the user's that the cause wraps.
	Errors []string `json:"errors,omitempty"`
}

// SentinelName returns the name by which both ends know a sentinel error.
func SentinelName(sentinel error) string { return printable(sentinel.Error(), maxSentinelName) }

// NewFailure describes the cause for a peer. It leaves out the stack of a panic.
func NewFailure(role string, cause error, sentinels ...error) Failure {
	f := Failure{Role: role, Code: "failed"}
	reason, _, _ := strings.Cut(cause.Error(), "\n\ngoroutine ")
	f.SetReason(reason)
	for _, c := range codes {
		if errors.Is(cause, c.err) {
			f.Code = c.code
			break
		}
	}
	for _, sentinel := range sentinels {
		if len(f.Errors) < maxSentinels && errors.Is(cause, sentinel) {
			f.Errors = append(f.Errors, SentinelName(sentinel))
		}
	}
	return f
}

// SetReason sets the reason to as much of the text as an ending has room for.
func (f *Failure) SetReason(text string) { f.Reason = text[:min(len(text), maxReason)] }

// Cause returns an error with the reason as its text, made safe to print. It wraps
// the error that the code stands for, and those of the sentinels that f names.
func (f Failure) Cause(sentinels ...error) error {
	err := &reportedError{failure: Failure{Code: "failed", Reason: PrintableReason(f.Reason)}}
	for _, c := range codes {
		if c.code == f.Code {
			err.failure.Code, err.wrapped = c.code, append(err.wrapped, c.err)
		}
	}
	for _, name := range f.Errors[:min(len(f.Errors), maxSentinels)] {
		err.failure.Errors = append(err.failure.Errors, printable(name, maxSentinelName))
	}
	for _, sentinel := range sentinels {
		if slices.Contains(err.failure.Errors, SentinelName(sentinel)) {
			err.wrapped = append(err.wrapped, sentinel)
		}
	}
	return err
}

// A reportedError is the cause of a failure that a peer has reported.
type reportedError struct {
	failure Failure // within the limits, and with no role
	wrapped []error
}

func (e *reportedError) Error() string   { return e.failure.Reason }
func (e *reportedError) Unwrap() []error { return e.wrapped }

// Relayed returns the failure, without its role, if cause is the result of
// [Failure.Cause]. Passing that on keeps sentinels that this process does not know.
func Relayed(cause error) (Failure, bool) {
	if reported, ok := cause.(*reportedError); ok {
		return reported.failure, true
	}
	return Failure{}, false
}

// An Ending is the last frame in each direction. It is empty if the session has
// succeeded. In place of a welcome, it is a refusal.
type Ending struct {
	Failure
	// LostBy is set if only the role has failed, and the session goes on without
	// it. It names the role that first took it for lost, which may be itself.
	LostBy string `json:"lostBy,omitempty"`
	// Detail tells a dialler more about an ending in place of a welcome.
	Detail Detail `json:"detail,omitempty"`
	// Final says that the dialler will not read an answer to this success.
	Final bool `json:"final,omitempty"`
}

// Succeeded reports whether e announces the success of the session.
func (e Ending) Succeeded() bool { return e.Code == "" }

// finalSuccess ends most warm sessions.
var finalSuccess = encode(KindEnding, Ending{Final: true})

// Frame encodes e. The result must not be changed.
func (e Ending) Frame() Frame {
	if e.Final && e.Succeeded() {
		return finalSuccess
	}
	return encode(KindEnding, e)
}

// ParseEnding decodes an ending.
func ParseEnding(f Frame) (Ending, error) {
	if string(f) == string(finalSuccess) {
		return Ending{Final: true}, nil
	}
	return decode[Ending](f)
}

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
