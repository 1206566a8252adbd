package session

import (
	"context"
	"fmt"
)

// An Option changes how a session runs.
type Option func(*config)

// hooks holds the options that a tracer may add to for a single session. So each
// session has a copy, which hides the one in its config.
type hooks struct {
	observers    []func(Event)
	interceptors []interceptor
	metadata     map[string]string
}

// A config holds the options. All the sessions of a server share one.
type config struct {
	hooks
	tracers   []func(context.Context, Info) Trace
	window    int
	scheduled bool
	seed      uint64
	rehearsal *rehearsalRun // nil outside Rehearse
	netConfig
}

// defaultConfig is shared by all sessions that are given no option.
var defaultConfig = config{netConfig: netDefaults}

// newConfig applies and checks options. The result must not be changed.
func newConfig(opts []Option) (*config, error) {
	if len(opts) == 0 {
		return &defaultConfig, nil
	}
	c := &config{netConfig: netDefaults}
	for _, opt := range opts {
		if opt != nil {
			opt(c)
		}
	}
	if c.window < 0 {
		return nil, fmt.Errorf("session: the send window is %d, and must not be negative", c.window)
	}
	if err := checkMetadata(c.metadata); err != nil {
		return nil, fmt.Errorf("session: %w", err)
	}
	return c, c.check()
}

// WithObserver calls observe for each message, when its receiver takes it, and
// for each "if lost" branch that a role takes. The calls of one session never
// overlap, and come in an order that the protocol allows. The two roles wait for
// the call, so keep it short. A panic in it fails the session.
//
// Over a transport, it sees the messages that this process's role takes, and
// those that it sends, as each send returns. A served role calls it from all its
// sessions, and all its members of a family, at once.
//
// It changes no guarantee, except that each message allocates. It may be
// given more than once.
func WithObserver(observe func(Event)) Option {
	return func(c *config) {
		if observe != nil {
			c.observers = append(c.observers, observe)
		}
	}
}

// WithWindow lets a sender run ahead of each peer by up to n messages. The
// default is 0.
//
// Messages still arrive in order, and the protocol stays safe and live. But a
// send that returns does not mean that the peer has taken the message, and
// an observer sees messages to different roles in the order that they are taken.
// Over a transport it is the sender's option, and a sender also waits while it
// is 4 MiB ahead. A role for which there is an "if lost" branch never runs ahead,
// so that each of its messages is either taken or not sent.
func WithWindow(n int) Option {
	return func(c *config) { c.window = n }
}

// WithScheduler runs the roles of an in-process session as coroutines, one at
// a time, so that the same seed gives the same run. With seed 0 a role runs
// until it must wait, which is the fastest way to pass messages. Each other
// seed picks another order that the protocol allows.
//
// Roles do not run in parallel: one that blocks outside the protocol holds
// up the rest, so roles must not wait for each other by other means. A role
// that hands its state to a goroutine must wait for that goroutine, and no role
// may make a move while locked to its thread.
func WithScheduler(seed uint64) Option {
	return func(c *config) { c.scheduled, c.seed = true, seed }
}
