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
	err = s.run()
	s.passWiringOn()
	return err
}

// A localSession is a session whose roles are all in this process.
type localSession struct {
	session
	wiring *wiring
	room   [2]roleContext // spares a session of two an allocation
}

// newLocalSession checks what Run is given, and returns a session whose roles
// are linked and have not started.
func newLocalSession(ctx context.Context, p *Protocol, roles [][]Func, opts []Option) (*localSession, error) {
	c, err := newConfig(opts)
	if err != nil {
		return nil, err
	}
	for role, members := range roles {
		if len(members) == 0 {
			return nil, &Error{Protocol: p.Name, Role: p.Roles[role].Name, Err: errNoMembers}
		}
		for member, fn := range members {
			if fn == nil {
				return nil, &Error{Protocol: p.Name, Role: p.Roles[role].memberName(member), Err: errNoFunc}
			}
		}
	}
	s := new(localSession)
	s.init(ctx, p, nil, c)
	s.takeWiring(roles)
	contexts := allocate(s.room[:], len(s.endpoints))
	for i, e := range s.endpoints {
		e.begin(&s.session, &contexts[i])
		e.fn = roles[e.id.role][e.id.member]
		if p.fallible(e.id.role) {
			e.ctx.Context, e.cancel = context.WithCancelCause(s.ctx)
		}
	}
	return s, nil
}

// run plays all roles to their end, and returns the session's outcome.
func (s *localSession) run() error { return s.traced("", s.playAll) }

// playAll starts the roles and waits for them. Meanwhile it passes a cancellation
// on to those that are parked.
func (s *localSession) playAll() error {
	w := s.wiring
	if s.scheduled {
		s.schedule(w.done)
	} else {
		w.running.Store(int32(len(w.endpoints)))
		go w.endpoints[0].start()
	}
	select {
	case <-w.done:
	case <-s.ctx.parent.Done():
		s.interrupted()
		<-w.done
	}
	s.cancel(nil)
	return s.outcome()
}

// playToEnd plays a role on a goroutine of its own. The last to end sends on done.
//
// The first role starts the others. If the caller started them all, the Go scheduler
// would hand one to another thread at once, and a short session would spend most of
// its time waking threads.
func (w *wiring) playToEnd(e *endpoint) {
	if e == w.endpoints[0] {
		for _, other := range w.endpoints[1:] {
			go other.start()
		}
	}
	if !w.reusable { // so it may have queues or interceptors, whose calls go deeper
		growLocalStack()
	}
	defer func() {
		if w.running.Add(-1) == 0 {
			w.done <- struct{}{}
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
