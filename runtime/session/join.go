package session

import (
	"fmt"
	"time"
)

var errNoSession = fmt.Errorf("%w: the process at its address is not in this session", ErrUnavailable)

func errTaken(role string) error { return refusef("role %s is already taken in this session", role) }

// admit links the node to a peer that has dialled it.
func (n *node) admit(peer seat, conn Conn, frames *frameReader, theirs terms, replica string) error {
	w := controlFrame(welcomeFrame, welcome{Replica: replica, terms: n.terms()})
	l, err := n.attach(peer, conn, frames)
	if err != nil {
		return err
	}
	defer l.mu.Unlock()
	l.agree(welcome{terms: theirs})
	l.queue(w)
	l.handleBuffered()
	l.flush()
	select {
	case n.linkJoined <- struct{}{}:
	default:
	}
	return nil
}

// join waits for the opener's start, and then links an invited node to the
// other invited ones that it talks to.
func (n *node) join() {
	opener, _ := n.seatNamed(n.opener)
	// Whoever dials knows best which role is missing, so it gives up first.
	patience := max(n.connectTimeout+n.timeout, n.connectTimeout) // the sum may overflow
	s := n.awaitStart(opener, patience)
	if s == nil {
		return
	}
	expired := time.NewTimer(patience)
	defer expired.Stop()
	p, role := n.protocol, n.seat.role
	n.dialAll(n.seats(opener, func(peer int) bool { return p.dials(role, peer) }), s.Replicas)
	for peer := range n.seats(opener, func(peer int) bool { return p.dials(peer, role) }) {
		for n.linkTo(peer) == nil {
			select {
			case <-n.linkJoined:
			case <-expired.C:
				n.blame(peer, fmt.Errorf("%w: it did not dial %s in %v", ErrUnavailable, n.self.name, patience))
			case <-n.ctx.Done():
				return
			}
		}
	}
}

// awaitStart returns nil if the session fails first.
func (n *node) awaitStart(opener seat, patience time.Duration) *start {
	expired := time.AfterFunc(patience, func() {
		n.blame(opener, fmt.Errorf("%w: it did not start the session in %v", ErrUnavailable, patience))
	})
	defer expired.Stop()
	l := n.linkTo(opener)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.await(func() bool { return l.start != nil })
	return l.start
}

func (n *node) linkTo(peer seat) *remote {
	n.linking.Lock()
	defer n.linking.Unlock()
	return n.remotes[peer]
}
