package session

import (
	"context"
	"fmt"
	"sync/atomic"
)

// A link carries messages between an endpoint and one peer. Its methods are
// called during a move, so never at once for the same endpoint. An error that
// they return is the session's: they have failed it, or found it failed.
type link interface {
	// send delivers the payload in e.cell(message).
	send(e *endpoint, message int) error
	// recv waits for a message, and leaves its payload in e.cell(message).
	recv(e *endpoint) (message int, err error)
}

// An endpoint is one role, or one member of a family, in one session.
type endpoint struct {
	session *session
	name    string
	member  int
	states  []State
	links   [][]link // by the peer's role, then by its member

	// step is even between moves, and then equals that of the one valid Token.
	// Making it odd gives the right to use the fields below.
	step    atomic.Uint64
	state   *State
	cells   []cell // by message, made on first use
	pending int    // during a move, the message sent or received

	// wake has room for a signal from a peer and one from the session's failure,
	// so neither blocks. The failure first sets aborted.
	wake      chan struct{}
	aborted   atomic.Bool
	coroutine *coroutine // nil unless a scheduler runs the session

	finished bool // guarded by session.mu
}

// misused is set in step when a stale state is used during another move.
const misused = 1 << 63

func (s *session) addEndpoint(role, member int) *endpoint {
	r := &s.protocol.Roles[role]
	e := &endpoint{
		session: s,
		name:    r.memberName(member),
		member:  member,
		states:  r.States,
		links:   make([][]link, len(s.protocol.Roles)),
		state:   &r.States[0],
		cells:   make([]cell, len(s.protocol.Messages)),
		wake:    make(chan struct{}, 2),
	}
	s.endpoints = append(s.endpoints, e)
	return e
}

func (r *Role) memberName(member int) string {
	if r.Family {
		return fmt.Sprintf("%s[%d]", r.Name, member)
	}
	return r.Name
}

func (e *endpoint) cell(message int) cell {
	if c := e.cells[message]; c != nil {
		return c
	}
	return e.addCell(message)
}

// addCell is kept apart so that cell is inlined.
//
//go:noinline
func (e *endpoint) addCell(message int) cell {
	e.cells[message] = e.session.protocol.Messages[message].newCell()
	return e.cells[message]
}

func (e *endpoint) fail(cause error) error { return e.session.fail(e.name, cause) }

// play runs the role's function, and fails the session unless it returns a
// valid End. It may end the calling goroutine, as fn may.
func (e *endpoint) play(fn Func) {
	err := errGoexit
	defer func() {
		if value := recover(); value != nil {
			err = panicError(value)
		}
		e.finish(err)
	}()
	end, failure := fn(context.WithValue(e.session.ctx, endpointKey{}, e), Token{e, 0})
	if err = failure; err == nil {
		err = e.checkEnd(end)
	}
}

func (e *endpoint) checkEnd(end Token) error {
	if end.endpoint != e || !e.step.CompareAndSwap(end.step, end.step+2) || len(e.state.Branches) > 0 {
		return errForgedEnd
	}
	return nil
}

func (e *endpoint) finish(err error) {
	s := e.session
	if s.ctx.Err() != nil {
		s.interrupted() // it came first, and may be what caused err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.failLocked(e.name, err)
	}
	e.finished = true
}
