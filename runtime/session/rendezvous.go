package session

import (
	"errors"
	"sync/atomic"
)

// A rendezvous is one end of the synchronous link between two endpoints of one
// process. The first to arrive for a message parks. The second moves the payload
// and wakes it.
//
// They tell who is first from one shared counter, the balance. Each arrival adds
// the weight of its end, which is 2 at one end and -2 at the other. So the balance
// is the weight of the end that is parked, or 0 if neither is. Closing the link
// sets its lowest bit, for good. Every race between a message, a loss and the end
// of a wait is thus decided by a single atomic operation.
type rendezvous struct {
	shared  *rendezvousPair
	other   *rendezvous
	weight  int32
	arrived *endpoint // the last to arrive at this end; inside Each, one of the calls
}

// A rendezvousPair holds the two ends of a link, and what they share.
type rendezvousPair struct {
	balance atomic.Int32
	reason  error // why the link is closed; written once, before closedBit is set
	ends    [2]rendezvous
}

const closedBit = 1

var errSameDirection = errors.New("deadlock: it and its peer both send, or both receive")

// init prepares a zero pair, and returns its ends.
func (p *rendezvousPair) init() (a, b *rendezvous) {
	a, b = &p.ends[0], &p.ends[1]
	*a = rendezvous{shared: p, other: b, weight: 2}
	*b = rendezvous{shared: p, other: a, weight: -2}
	return a, b
}

// send parks in line, for the same reason as Send. It also serves recv.
func (r *rendezvous) send(e *endpoint, message int) error {
	if balance := r.announce(e, message); balance == r.weight || r.meet(e, balance) {
		if e.until == nil {
			e.sleep()
		} else if e.sleepUntil(r) {
			return errUntil
		}
		if err := e.awake(); err != nil {
			return err
		}
	}
	if e.pending == noMessage {
		return r.shared.reason
	}
	return nil
}

func (r *rendezvous) recv(e *endpoint) (int, error) {
	if err := r.send(e, receiving); err != nil {
		return 0, err
	}
	return e.pending, nil
}

func (r *rendezvous) arrive(e *endpoint, message int) (mustPark bool) {
	balance := r.announce(e, message)
	return balance == r.weight || r.meet(e, balance)
}

// announce is the first half of arrive, and returns the new balance. If that is
// r.weight, e is first and must park. Otherwise it must call meet.
func (r *rendezvous) announce(e *endpoint, message int) int32 {
	e.pending, r.arrived = message, e
	return r.shared.balance.Add(r.weight)
}

// meet moves the payload and wakes e's peer, or sets e.pending to noMessage if
// the link is closed. If the session has failed, e must park after all, and the
// failure wakes both.
func (r *rendezvous) meet(e *endpoint, balance int32) (mustPark bool) {
	s := e.session
	if balance&closedBit != 0 {
		e.pending = noMessage
		return false
	}
	if s.ctx.ended() {
		e.late = true
		return true
	}
	peer := r.other.arrived
	from, to := e, peer
	if e.pending == receiving {
		from, to = peer, e
	}
	message := from.pending
	if message == receiving || to.pending != receiving {
		s.fail(e.name, errSameDirection)
		return true
	}
	to.pending = message
	from.cells[message].moveTo(to.cell(message))
	if s.observers != nil {
		s.observe(from.name, to.name, message, to.cells[message])
	}
	if peer.coroutine == nil { // this is unpark, which is too large to be inlined
		peer.wake <- struct{}{}
	} else {
		peer.coroutine.unpark()
	}
	return false
}

func (r *rendezvous) withdraw(*endpoint) bool { return r.shared.balance.CompareAndSwap(r.weight, 0) }

func (r *rendezvous) close(reason error) {
	if r.shared.reason != nil {
		return
	}
	r.shared.reason = reason
	switch r.shared.balance.Or(closedBit) {
	case r.weight:
		r.arrived.unparkWithoutMessage()
	case r.other.weight:
		r.other.arrived.unparkWithoutMessage()
	}
}
