package session

import (
	"context"
	"sync/atomic"
)

// An endpoint follows the state machine of one role, or of one member of a
// family, in one session. Inside [Each], every call has an endpoint of its own,
// which acts for the hub.
type endpoint struct {
	session *session
	id      roleID
	name    string
	states  []State
	links   [][]link // by the peer's role, then by its member

	// If all roles are in this process, fn is the role's function, and start plays it.
	// A go statement allocates, unless it calls such a function without arguments.
	fn    Func
	start func()

	// ctx is the context of the role's function. A fallible role has one of its
	// own, so that cancel can stop it alone.
	ctx    *roleContext
	cancel context.CancelCauseFunc

	// The endpoint of a call of Each has the role's own endpoint as hub, and the
	// one member that it talks to as partner. Any other is its own hub.
	hub     *endpoint
	partner int

	// step is even between moves, and then equals that of the one valid Token.
	// Making it odd gives the right to use the fields below. While the endpoint
	// is parked, that right passes to the peer that will wake it. It goes on rising
	// from one session to the next, so no Token of an earlier one is valid.
	step       atomic.Uint64
	state      *State
	cells      []cell          // by message, made on first use
	pending    int             // during a move, the message sent or received
	sender     int             // the role that a queue has taken that message from
	until      context.Context // ends the wait of the next move, if not nil
	untilDone  <-chan struct{} // its Done, asked for only once
	untilWaits int             // how many waits in a row have had that channel
	late       bool            // the move found the session over before it could wait

	// wake has room for a signal from a peer, one from the session's failure,
	// and one from the alarm, so none blocks. The failure first sets aborted. Over
	// a network nothing parks, and wake is nil.
	aborted   atomic.Bool
	wake      chan struct{}
	alarm     atomic.Pointer[alarm] // nil unless many moves have had the same until
	polled    chan struct{}         // gets a value when a pollable link may be ready
	coroutine *coroutine            // nil unless a scheduler runs the session
	stepwise  bool                  // the scheduler must be called before each message

	// These are guarded by session.mu.
	finished bool        // its function has returned, or it is lost
	calls    []*endpoint // those of the Each that it is in
}

// misused is set in step when a stale state is used during another move.
const misused = 1 << 63

// Besides the index of a message, an endpoint's pending may be one of these.
const (
	receiving = -1 // it waits for a message
	noMessage = -2 // it was woken without one, and must look at the link again
)

// init makes a zero endpoint that of a role, for sessions like s.
func (e *endpoint) init(s *session, id roleID) {
	r := &s.protocol.Roles[id.role]
	e.id, e.name, e.hub, e.states = id, r.memberName(id.member), e, r.States
	if s.network == nil {
		e.wake = make(chan struct{}, 3)
	}
}

// begin puts e in its role's first state in s, and fills in ctx as its context.
func (e *endpoint) begin(s *session, ctx *roleContext) {
	*ctx = roleContext{s.ctx, s, e}
	e.session, e.ctx, e.state = s, ctx, &e.states[0]
}

// peerAt returns who is at the other end of e.links[role][i].
func (e *endpoint) peerAt(role, i int) roleID { return roleID{role, e.partner + i} }

// cell returns where e keeps the payload of a message during a move.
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

// fail reports that e's role has failed, and returns the error for that role.
// A fallible role whose peers are in this process is lost, and they go on. In
// every other case the session fails.
func (e *endpoint) fail(cause error) error {
	if e.hub.cancel != nil {
		return e.session.lose(e.id, cause)
	}
	return e.session.fail(e.name, cause)
}

// failure returns why e can make no more moves, or nil if it can.
func (e *endpoint) failure() error {
	s := e.session
	if e.hub.cancel != nil {
		if loss := s.lossOf(e.id); loss != nil {
			return loss
		}
	}
	if s.ctx.Err() != nil {
		return s.interrupted()
	}
	return nil
}

// play runs the role's function, and fails the role unless that returns a valid
// End. An optional role that gets no first message ends without the call. It may
// end the calling goroutine, as fn may.
func (e *endpoint) play(fn Func) {
	if e.session.protocol.Roles[e.id.role].startsOnDemand() {
		if start, err := e.awaitStart(); !start {
			e.finish(err)
			return
		}
	}
	e.call(fn)
}

// awaitStart waits for what starts an optional role: its first message, or a
// loss that its first state has a branch for.
func (e *endpoint) awaitStart() (start bool, err error) {
	s := e.session
	role, err := e.awaitSender()
	if failure := e.failure(); failure != nil {
		return false, failure
	}
	if err == nil || e.state.lastIs(IfLost) {
		return true, nil
	}
	// Where a third role or another member may wait for this one, the loss must not go unnoticed.
	if err == errLinkLost && (len(s.protocol.derived().roles[e.id.role].peers) > 1 || len(e.links[role]) > 1) {
		return false, s.failForLoss(e.peerAt(role, 0))
	}
	return false, nil
}

// call runs fn from e's state, and finishes e however fn ends.
func (e *endpoint) call(fn Func) {
	err := errGoexit
	defer func() {
		if value := recover(); value != nil {
			err = panicError(value)
		}
		e.finish(err)
	}()
	if e.session.interceptors != nil && e.hub == e {
		err = e.intercept(fn)
	} else {
		err = e.run(fn)
	}
}

// run calls fn, and checks that it has reached the end.
func (e *endpoint) run(fn Func) error {
	end, err := fn(e.ctx, Token{e, e.step.Load(), e.session})
	if err != nil {
		return err
	}
	return e.checkEnd(end)
}

// checkEnd spends the token that a function has returned, which must be the one
// that its last move gave.
func (e *endpoint) checkEnd(end Token) error {
	if end.endpoint != e || !e.step.CompareAndSwap(end.step, end.step+2) || len(e.state.Branches) > 0 {
		return errForgedEnd
	}
	return nil
}

// finish records that e's function has returned err. If the role has ended
// properly, it tells the peers in this process, which may be waiting to close.
func (e *endpoint) finish(err error) {
	s := e.session
	e.replaceAlarm(nil)
	if s.ctx.Err() != nil {
		s.interrupted() // the cancellation came first, and may be what caused err
	}
	if err != nil {
		e.fail(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	e.finished = true
	if s.err == nil && e.hub == e && s.protocol.extended() {
		e.closeLinks(errLinkEnded)
	}
}

// closeLinks closes e's links within this process. It needs session.mu.
func (e *endpoint) closeLinks(reason error) {
	for _, role := range e.session.protocol.derived().roles[e.id.role].peers {
		for _, l := range e.links[role] {
			if local, ok := l.(localLink); ok {
				local.close(reason)
			}
		}
	}
}
