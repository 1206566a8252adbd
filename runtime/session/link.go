package session

import "errors"

// A link carries messages between an endpoint and one peer. There are three
// kinds: the rendezvous and the queue in one process, and the connection to a
// peer in another. Its methods are called during a move, so never two at once.
//
// They return nil, one of the three errors below, or the session's failure: they
// have then failed it, or found it failed.
type link interface {
	// send delivers the payload in e.cell(message).
	send(e *endpoint, message int) error
	// recv waits for a message, and leaves its payload in e.cell(message).
	recv(e *endpoint) (message int, err error)
}

// These errors say why a link carried no message. They are not failures: the
// endpoint decides what follows, and users never see them.
var (
	// errLinkEnded says that the peer has ended properly, and that all its
	// messages have been taken.
	errLinkEnded = errors.New("the peer has ended")
	// errLinkLost says that one end of the link is lost. The session has
	// recorded that loss already.
	errLinkLost = errors.New("the link is cut")
	// errUntil says that the endpoint's until ended while it waited. A receive
	// has then taken no message. The endpoint goes on to give up on the peer.
	errUntil = errors.New("the wait has ended")
)

// A localLink is a link to a peer in this process.
type localLink interface {
	link
	// arrive begins to send the message, or to receive, and reports whether e must
	// park. After that, e.pending is the message, or noMessage if none has passed.
	arrive(e *endpoint, message int) (mustPark bool)
	// close says that the link's owner has ended or is lost, with errLinkEnded
	// or errLinkLost, and wakes the moves that wait on the link. The first
	// reason stays. It is called with session.mu held.
	close(reason error)
	// withdraw takes back the move for which e is parked. It reports false if
	// it is too late, because the peer or close is about to wake e.
	withdraw(e *endpoint) bool
}

// A pollable link is one to another process, of which an endpoint can ask
// whether a message has come without taking it.
type pollable interface {
	// poll reports whether recv would return a message, or else returns
	// errLinkEnded or errLinkLost if none will come. It does not block. After
	// a result of false and nil, the link calls e.signal when that may change.
	poll(e *endpoint) (ready bool, err error)
}

// A broadcaster is a link to another process whose send comes in two halves, so
// that the messages to all members of a family can be under way at once. Each
// half returns what send would.
type broadcaster interface {
	// post starts to deliver the payload in e.cell(message).
	post(e *endpoint, message int) error
	// settle waits for as long as send would have. It follows each post, also
	// one that has returned errLinkLost.
	settle(e *endpoint, message int) error
}

// A network is told what the other processes of a session need to know about
// failures and losses. Only failed is called with a lock of the session held.
type network interface {
	// failed is called when the session fails. It must not block.
	failed()
	// peers returns who is at the other end of each connection that the role has.
	peers() map[string]PeerInfo
	// cut is called once for each lost peer. From then on, the link to that
	// peer returns errLinkLost.
	cut(peer roleID, loss *Error)
	// lossTaken is called when the role first takes an IfLost branch for peer.
	lossTaken(peer roleID)
}

// awaitSender waits until one of the senders of e's state has a message, and
// returns that role and leaves the message with its link. It returns errLinkEnded
// once all have ended, and errLinkLost with the role of one that is lost.
func (e *endpoint) awaitSender() (role int, err error) {
	if l := e.firstQueue(); l != nil {
		return l.await(e, false)
	}
	for {
		if role, err = e.findSender(func(l link) (bool, error) { return l.(pollable).poll(e) }); role >= 0 {
			return role, err
		}
		select {
		case <-e.polled:
		case <-e.session.ctx.Done():
			return -1, e.session.interrupted()
		}
	}
}

// findSender asks the link to each sender of e's state whether it is ready, and
// gives the results of awaitSender. The role is -1 if e has to wait. Of a family,
// it asks the first member.
func (e *endpoint) findSender(poll func(link) (bool, error)) (role int, err error) {
	allEnded := true
	for i := range e.state.Branches {
		b := &e.state.Branches[i]
		if b.Kind == IfClosed {
			break
		}
		role = e.state.peerOf(b)
		ready, err := poll(e.links[role][0])
		if ready || err != nil && err != errLinkEnded {
			return role, err
		}
		allEnded = allEnded && err == errLinkEnded
	}
	if allEnded {
		return role, errLinkEnded
	}
	return -1, nil
}

// signal makes awaitSender poll the links again. It never blocks.
func (e *endpoint) signal() {
	select {
	case e.polled <- struct{}{}:
	default:
	}
}
