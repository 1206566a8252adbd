package session

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// WithErrors lets [errors.Is] find these errors across a network. If a session
// fails with an error that wraps one of them, then each other process that was given
// the same one gets an error that wraps it too.
//
// An error is known by its text, which peers therefore see, and which must differ
// from that of the others. It may be given more than once. It has no effect in one
// process, where all errors keep their identity.
func WithErrors(sentinels ...error) Option {
	return func(c *config) { c.sentinels = append(c.sentinels, sentinels...) }
}

// WithErrorText chooses the text that other processes see of a failure in this one,
// and of a refusal by its transport's Authorize. By default they see the error's
// whole text, except for the stack of a panic.
//
// The function is given the cause, and may be called concurrently. Peers still learn
// which role failed, and [errors.Is] finds the same errors as before. This process
// keeps the whole error. It has no effect in one process.
func WithErrorText(text func(cause error) string) Option {
	return func(c *config) { c.errorText = text }
}

func checkSentinels(sentinels []error) error {
	for i, sentinel := range sentinels {
		if sentinel == nil {
			return errors.New("session: WithErrors was given a nil error")
		}
		name := wire.SentinelName(sentinel)
		if slices.ContainsFunc(sentinels[:i], func(other error) bool { return wire.SentinelName(other) == name && !errors.Is(other, sentinel) }) {
			return fmt.Errorf("session: WithErrors was given two errors with the text %q, which peers could not tell apart", name)
		}
	}
	return nil
}

// describeFailure returns what peers are told of a role's failure. One that a peer
// has reported is passed on as it came.
func (c *netConfig) describeFailure(role string, cause error) wire.Failure {
	if f, ok := wire.Relayed(cause); ok {
		f.Role = role
		return f
	}
	var f wire.Failure
	// The methods of an error are the user's code too.
	err := try("describing the error", func() error {
		if f = wire.NewFailure(role, cause, c.sentinels...); c.errorText != nil {
			f.SetReason(c.errorText(cause))
		}
		return nil
	})
	if err != nil {
		return wire.NewFailure(role, errors.New("it failed, and describing the error panicked"))
	}
	return f
}
