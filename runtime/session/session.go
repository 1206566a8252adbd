package session

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
)

// A session is the part of one run of a protocol that is in this process.
type session struct {
	*config
	protocol  *Protocol
	sizes     []int       // the number of members of each role
	endpoints []*endpoint // fixed before any role starts

	// ctx is done as soon as the session has failed or been cancelled.
	ctx    context.Context
	cancel context.CancelCauseFunc

	observing sync.Mutex // held while observers run

	mu  sync.Mutex // guards err and each endpoint's finished
	err *Error     // set once, by the first failure
}

func newSession(ctx context.Context, p *Protocol, sizes []int, c *config) *session {
	s := &session{config: c, protocol: p, sizes: sizes}
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	return s
}

// supervise calls run, which plays the endpoints to their end, and returns the
// session's failure. Meanwhile a cancellation wakes the roles that wait.
func (s *session) supervise(run func()) error {
	woken := make(chan struct{})
	stop := context.AfterFunc(s.ctx, func() {
		defer close(woken)
		s.interrupted()
	})
	run()
	if !stop() {
		<-woken
	}
	s.cancel(nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	return nil
}

// fail ends the session, unless it has ended, and returns the first failure.
func (s *session) fail(role string, cause error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failLocked(role, cause)
}

func (s *session) failLocked(role string, cause error) error {
	if s.err == nil {
		s.err = &Error{Protocol: s.protocol.Name, Role: role, Err: cause}
		s.cancel(s.err)
		for _, e := range s.endpoints {
			e.abort()
		}
	}
	return s.err
}

// namedRoles bounds the roles that a cancellation's error lists.
const namedRoles = 8

// interrupted returns why s.ctx is done, and fails the session if that is a
// cancellation. One that comes after every role has finished is no failure.
func (s *session) interrupted() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	var running []string
	for _, e := range s.endpoints {
		if !e.finished && len(running) < namedRoles {
			running = append(running, e.name)
		}
	}
	cause := context.Cause(s.ctx)
	if len(running) == 0 {
		return cause
	}
	if !errors.Is(cause, s.ctx.Err()) {
		cause = fmt.Errorf("%w: %w", s.ctx.Err(), cause)
	}
	if len(running) > 1 {
		cause = fmt.Errorf("%w (also unfinished: %s)", cause, strings.Join(running[1:], ", "))
	}
	return s.failLocked(running[0], cause)
}
