package session

import (
	"context"
	"errors"
)

// A Func plays a role from its first token to its last. It is for generated code.
type Func func(context.Context, Token) (Token, error)

// Bind turns role functions into Funcs, given how to wrap a token in the role's
// start state and how to unwrap its end state. A nil function stays nil. It is
// for generated code.
func Bind[S, E any](start func(Token) S, end func(E) Token, fns ...func(context.Context, S) (E, error)) []Func {
	bound := make([]Func, len(fns))
	for i, fn := range fns {
		if fn != nil {
			bound[i] = func(ctx context.Context, t Token) (Token, error) {
				last, err := fn(ctx, start(t))
				return end(last), err
			}
		}
	}
	return bound
}

var (
	errNoFunc    = errors.New("it has no function")
	errNoMembers = errors.New("a family needs at least one member")
)

// Run plays a whole session in this process, with one Func for each member of
// each role. It returns when every function that it has called has returned,
// including that of a lost role. It is for generated code.
func Run(ctx context.Context, p *Protocol, roles [][]Func, opts ...Option) error {
	s, err := newLocalSession(ctx, p, roles, opts)
	if err != nil {
		return err
	}
	return s.run()
}

// newLocalSession checks what Run is given, and returns a session whose roles
// are linked and have not started.
func newLocalSession(ctx context.Context, p *Protocol, roles [][]Func, opts []Option) (*session, error) {
	c, err := newConfig(opts)
	if err != nil {
		return nil, err
	}
	s := new(localSession)
	sizes := allocate(s.room.sizes[:], len(roles))
	for role, members := range roles {
		if len(members) == 0 {
			return nil, &Error{Protocol: p.Name, Role: p.Roles[role].Name, Err: errNoMembers}
		}
		for member, fn := range members {
			if fn == nil {
				return nil, &Error{Protocol: p.Name, Role: p.Roles[role].memberName(member), Err: errNoFunc}
			}
		}
		sizes[role] = len(members)
	}
	s.init(ctx, p, sizes, c)
	s.connect(roles)
	return &s.session, nil
}

// run plays all roles to their end, and returns the session's outcome.
func (s *session) run() error { return s.traced("", s.playAll) }

// playAll starts the roles and waits for them. Meanwhile it passes a cancellation
// on to those that are parked.
func (s *session) playAll() error {
	s.done = make(chan struct{})
	if s.scheduled {
		s.schedule()
	} else {
		s.running.Store(int32(len(s.endpoints)))
		go s.playFirst()
	}
	select {
	case <-s.done:
	case <-s.ctx.parent.Done():
		s.interrupted()
		<-s.done
	}
	s.cancel(nil)
	return s.outcome()
}

// playFirst starts the other roles, and plays the first. If the caller started them
// all, the Go scheduler would hand one to another thread at once, and a short
// session would spend most of its time waking threads.
func (s *session) playFirst() {
	for _, e := range s.endpoints[1:] {
		go e.playToEnd()
	}
	s.endpoints[0].playToEnd()
}

// playToEnd plays a role on a goroutine of its own. The last to end closes done.
func (e *endpoint) playToEnd() {
	defer func() {
		if s := e.session; s.running.Add(-1) == 0 {
			close(s.done)
		}
	}()
	e.play(e.fn)
}

// outcome returns the session's failure, or else the first loss that no branch
// has taken, or nil.
func (s *session) outcome() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	for _, l := range s.lost.inOrder {
		if !l.taken {
			return l.err
		}
	}
	return nil
}
