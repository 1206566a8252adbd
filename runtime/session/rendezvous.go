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
	if !r.arrive(e, message) && !e.parked() {
		return e.session.interrupted()
	}
	return nil
}

func (r *rendezvous) recv(e *endpoint) (int, error) {
	if err := r.send(e, receiving); err != nil {
		return 0, err
	}
	return e.pending, nil
}

// arrive reports whether the message has crossed. If not, e must park.
func (r *rendezvous) arrive(e *endpoint, message int) bool {
	e.pending = message
	if r.arrivals.Add(1)%2 == 1 {
		return false
	}
	peer := r.a
	if peer == e {
		peer = r.b
	}
	from, to := e, peer
	if message == receiving {
		from, to, message = peer, e, peer.pending
	}
	if message == receiving || to.pending != receiving {
		e.fail(errSameDirection)
		return false
	}
	payload := to.cell(message)
	from.cells[message].moveTo(payload)
	to.pending = message
	if s := e.session; s.observers != nil {
		s.observe(from.name, to.name, message, payload)
	}
	peer.unpark()
	return true
}
