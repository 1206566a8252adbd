package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A netConfig holds the options that a session in one process ignores.
type netConfig struct {
	timeout        time.Duration
	connectTimeout time.Duration
	moveTimeout    time.Duration
	sessionTimeout time.Duration
	grace          time.Duration
	maxMessage     int
	maxSessions    int
	members        map[string]int
	onError        func(error)
	sentinels      []error
	errorText      func(error) string
}

var netDefaults = netConfig{
	timeout:        10 * time.Second,
	connectTimeout: 30 * time.Second,
	grace:          5 * time.Second, // half of what Docker allows after SIGTERM
	maxMessage:     64 << 20,
	maxSessions:    10_000,
	onError:        logError,
}

func logError(err error) {
	if e, ok := errors.AsType[*Error](err); ok {
		slog.Error("mpstgen", "error", err, "session", e.Session)
	} else {
		slog.Error("mpstgen", "error", err)
	}
}

const minTimeout = 10 * time.Millisecond

func (c *netConfig) check() error {
	switch {
	case c.timeout < minTimeout:
		return fmt.Errorf("session: the timeout is %v, and must be at least %v", c.timeout, minTimeout)
	case c.connectTimeout <= 0:
		return fmt.Errorf("session: the connect timeout is %v, and must be positive", c.connectTimeout)
	case c.moveTimeout < 0:
		return fmt.Errorf("session: the move timeout is %v, and must not be negative", c.moveTimeout)
	case c.sessionTimeout < 0:
		return fmt.Errorf("session: the session timeout is %v, and must not be negative", c.sessionTimeout)
	case c.grace < 0:
		return fmt.Errorf("session: the shutdown grace is %v, and must not be negative", c.grace)
	case c.maxMessage < 1 || c.maxMessage > wire.MaxMessage:
		return fmt.Errorf("session: the limit on messages is %d bytes, and must be 1 to %d", c.maxMessage, wire.MaxMessage)
	case c.maxSessions < 1:
		return fmt.Errorf("session: the limit on sessions is %d, and must be positive", c.maxSessions)
	}
	return checkSentinels(c.sentinels)
}

// WithTimeout sets how soon a peer that has frozen, or whose network has failed,
// ends the session with [ErrPeerLost]. The default is 10 seconds.
//
// It does not limit how long a role may compute, because each process sends
// heartbeats meanwhile. To bound a whole session, give its context a deadline.
// It has no effect in one process.
func WithTimeout(d time.Duration) Option {
	return func(c *config) { c.timeout = d }
}

// WithConnectTimeout sets how long a session waits for its other roles to be
// served, before it fails with [ErrUnavailable]. The default is 30 seconds. It
// has no effect in one process.
func WithConnectTimeout(d time.Duration) Option {
	return func(c *config) { c.connectTimeout = d }
}

// WithSessionTimeout limits how long each session of this role may last. It is as if
// the session's context had that deadline, so the cause wraps [context.DeadlineExceeded].
// With it, callers that never finish cannot use up [WithMaxSessions] for ever.
//
// The default is 0, which sets no limit. It has no effect in one process.
func WithSessionTimeout(d time.Duration) Option {
	return func(c *config) { c.sessionTimeout = d }
}

// limitSession returns the context of a session that begins now.
func (c *netConfig) limitSession(ctx context.Context) (context.Context, context.CancelFunc) {
	if c.sessionTimeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, c.sessionTimeout, fmt.Errorf("the session has lasted its limit of %v", c.sessionTimeout))
}

// WithMaxMessage limits the size in bytes of an encoded message that this role
// receives. The default is 64 MiB, and the most is 512 MiB. A larger message
// fails the session with [ErrRefused]. It has no effect in one process.
func WithMaxMessage(bytes int) Option {
	return func(c *config) { c.maxMessage = bytes }
}

// WithMembers sets the size of a family in a session that this role opens. The
// roles that it invites learn the size from it. It has no effect in one process,
// where a family has as many members as functions.
func WithMembers(family string, n int) Option {
	return func(c *config) {
		if c.members == nil {
			c.members = map[string]int{}
		}
		c.members[family] = n
	}
}

// WithMaxSessions limits the sessions that a served role holds at once; each
// member of a family counts as one. The default is 10,000. An opener beyond the
// limit dials again, and so may reach another replica. After two seconds it gives up,
// with an error that wraps both [ErrRefused] and [ErrUnavailable].
func WithMaxSessions(n int) Option {
	return func(c *config) { c.maxSessions = n }
}

// WithShutdownGrace sets how long the sessions of a served role may go on after
// its context is done or its listener closed. Then they are cancelled. The
// default is 5 seconds, and 0 cancels them at once.
func WithShutdownGrace(d time.Duration) Option {
	return func(c *config) { c.grace = d }
}

// WithErrorHandler has a served role call handle with the [*Error] of each
// session that fails, and with an [ErrRefused] for each caller that it refuses.
// A server that is full reports only the first caller that it turns away.
//
// Calls may overlap. By default, the errors go to [slog.Error], and so does a panic
// in handle.
func WithErrorHandler(handle func(error)) Option {
	return func(c *config) {
		if handle != nil {
			c.onError = handle
		}
	}
}
