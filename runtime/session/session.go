package session

import (
	"context"
	"sync"
)

// A session is the part of one run of a protocol that is in this process: all
// its roles under [Run], and a single one over a transport.
type session struct {
	*config
	hooks
	protocol  *Protocol
	sizes     []int       // the number of members of each role
	endpoints []*endpoint // in the order of the roles; fixed before any starts, until releaseEndpoints
	network   network     // nil if all roles are in this process

	id     string // read it with identifier; over a transport it is set from the start
	idOnce sync.Once
	served bool // another process has opened the session

	// ctx is done as soon as the session has failed or been cancelled.
	// It points to ctxStorage, which saves an allocation.
	ctx        *sessionContext
	ctxStorage sessionContext

	observing sync.Mutex // held while observers run

	// mu guards the fields below, and some of each endpoint's. It is taken before
	// the lock of an inbox, and never held while the user's code runs.
	mu   sync.Mutex
	err  *Error // set once, by the first failure
	lost lossRecord
	kept bool // its endpoints must not pass to another session
}

func (s *session) init(ctx context.Context, p *Protocol, sizes []int, c *config) {
	s.config, s.hooks, s.protocol, s.sizes = c, c.hooks, p, sizes
	s.ctx = &s.ctxStorage
	s.ctx.parent = ctx
}

// cancel ends the context of every role.
func (s *session) cancel(cause error) { s.ctx.cancel(cause) }

// membersOf returns the endpoints of a role, when all are in this process.
func (s *session) membersOf(role int) []*endpoint {
	first := 0
	for _, size := range s.sizes[:role] {
		first += size
	}
	return s.endpoints[first : first+s.sizes[role]]
}

func (s *session) newError(role string, cause error) *Error {
	return &Error{Protocol: s.protocol.Name, Session: s.identifier(), Role: role, Err: cause}
}

// fail ends the session for all roles, unless it has failed already. It returns
// the first failure.
func (s *session) fail(role string, cause error) error {
	if s.network != nil && !s.served {
		s.preferOwnDeadline(cause)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failLocked(role, cause)
}

func (s *session) failLocked(role string, cause error) error {
	if s.err == nil {
		s.err = s.newError(role, cause)
		s.cancel(s.err)
		s.abortLocked()
		if s.network != nil {
			s.network.failed()
		}
	}
	return s.err
}

func (s *session) abortLocked() {
	for _, e := range s.endpoints {
		e.abort()
	}
}
