package session

import (
	"errors"
	"sync/atomic"
)

// A rendezvous is the synchronous link between two endpoints of one process.
// The first to arrive parks. The second moves the payload and wakes it.
type rendezvous struct {
	arrivals atomic.Uint32 // odd while one end is parked
	a, b     *endpoint
}

// receiving is the pending message of an endpoint that waits for one.
const receiving = -1

var errSameDirection = errors.New("deadlock: it and its peer both send, or both receive")

func (r *rendezvous) send(e *endpoint, message int) error {
	if r.isSecond(e, message) && r.transfer(e) {
		return nil
	}
	return e.park()
}

func (r *rendezvous) recv(e *endpoint) (int, error) {
	if err := r.send(e, receiving); err != nil {
		return 0, err
	}
	return e.pending, nil
}

// isSecond announces e's move, and reports whether its peer is already there.
func (r *rendezvous) isSecond(e *endpoint, message int) bool {
	e.pending = message
	return r.arrivals.Add(1)%2 == 0
}

// transfer moves the payload and wakes e's peer. It reports false if the session
// has failed instead. The first to arrive need not look: a failure wakes it.
func (r *rendezvous) transfer(e *endpoint) bool {
	s := e.session
	if s.ctx.Err() != nil {
		return false
	}
	peer := r.a
	if peer == e {
		peer = r.b
	}
	from, to := e, peer
	if e.pending == receiving {
		from, to = peer, e
	}
	message := from.pending
	if message == receiving || to.pending != receiving {
		e.fail(errSameDirection)
		return false
	}
	to.pending = message
	from.cells[message].moveTo(to.cell(message))
	if s.observers != nil {
		s.observe(from.name, to.name, message, to.cells[message])
	}
	peer.unpark()
	return true
}
