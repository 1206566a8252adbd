package session

import "errors"

// This file has the general case of a move, on any kind of link. It decides what
// follows when a link carries no message: a dropped send, a branch for a loss or
// for closing, or a failure. All its functions need a move to have begun.

var errEndedEarly = errors.New("it finished while a message from or to it was due")

// checkMove returns an error unless e's state allows a move in the direction,
// and the session is still running.
func (e *endpoint) checkMove(send bool) error {
	if e.session.ctx.ended() {
		return e.failure()
	}
	if s := e.state; s.Send != send || len(s.Branches) == 0 || s.lastIs(EachMember) || s.peerOf(&s.Branches[0]) < 0 {
		return e.fail(errForgedState)
	}
	return nil
}

// send sends a branch of e's state to each member of its peer in turn. Before
// each, it calls fill to put the payload in the message's cell, unless fill is
// nil because the payload is there.
func (e *endpoint) send(branch int, fill func(member int)) error {
	if err := e.checkMove(true); err != nil {
		return err
	}
	b := &e.state.Branches[branch]
	role := e.state.peerOf(b)
	links := e.links[role]
	broadcast := len(links) > 1 && e.session.network != nil
	for i, l := range links {
		peer := e.peerAt(role, i)
		if fill != nil {
			fill(peer.member)
		}
		err := e.beforeMessage(peer)
		if err == nil && broadcast {
			err = l.(broadcaster).post(e, b.Message)
		} else if err == nil {
			err = l.send(e, b.Message)
		}
		if err != nil {
			if err = e.sendFailed(peer, branch, err); err != nil {
				return err
			}
		}
	}
	for i := 0; broadcast && i < len(links); i++ {
		if err := links[i].(broadcaster).settle(e, b.Message); err != nil {
			if err = e.sendFailed(e.peerAt(role, i), branch, err); err != nil {
				return err
			}
		}
	}
	e.completed(branch)
	return nil
}

// sendFailed handles the error of a link's send. It returns nil if the peer is
// lost, since a message to a lost role is dropped.
func (e *endpoint) sendFailed(peer roleID, branch int, err error) error {
	switch err = e.explain(peer, branch, err); err {
	case errLinkLost:
		e.cell(e.state.Branches[branch].Message).clear()
		if run := e.session.rehearsal; run != nil {
			run.countMessage()
		}
		return nil
	case errLinkEnded:
		return e.session.fail(e.session.protocol.nameOf(peer), errEndedEarly)
	}
	return err
}

// recv waits until e can take a branch of its state, and returns that branch.
// If it is a message, the payload is in its cell.
func (e *endpoint) recv() (branch int, err error) {
	if err := e.checkMove(false); err != nil {
		return 0, err
	}
	if e.state.Peer == SeveralPeers {
		branch, err = e.recvFromSeveral()
	} else {
		branch, err = e.recvFrom(e.state.Peer)
	}
	// A family is closed only when every member has ended.
	if err == nil && e.state.Branches[branch].Kind == IfClosed && e.state.Peer != SeveralPeers {
		err = e.recvFromOtherMembers(branch)
	}
	if err == nil {
		e.completed(branch)
	}
	return branch, err
}

// recvFromOtherMembers expects each member of a family after the first to lead to the
// same branch as the first did. It keeps no payload.
func (e *endpoint) recvFromOtherMembers(branch int) error {
	role := e.state.Peer
	for i := 1; i < len(e.links[role]); i++ {
		message, err := noMessage, e.beforeMessage(e.peerAt(role, i))
		if err == nil {
			message, err = e.links[role][i].recv(e)
		}
		if err := e.checkMember(i, branch, message, err); err != nil {
			return err
		}
	}
	return nil
}

// checkMember returns an error unless what the link to the i'th member has given leads
// to the branch that the first member led to.
func (e *endpoint) checkMember(i, branch, message int, err error) error {
	peer := e.peerAt(e.state.Peer, i)
	got, err := e.branchFor(peer, message, err)
	if err == nil && got != branch {
		return e.fail(e.membersDisagree(peer, got, branch))
	}
	return err
}

// recvFrom waits for one role, or for its first member, and returns the branch to take.
func (e *endpoint) recvFrom(role int) (branch int, err error) {
	peer, message := e.peerAt(role, 0), noMessage
	if err = e.beforeMessage(peer); err == nil {
		message, err = e.links[role][0].recv(e)
	}
	return e.branchFor(peer, message, err)
}

// recvFromSeveral waits on the links to all the senders of e's state, and
// returns the branch to take. The protocol lets only one of them have a message.
func (e *endpoint) recvFromSeveral() (branch int, err error) {
	if e.stepwise {
		e.coroutine.beforeMessage()
	}
	if l := e.firstQueue(); l != nil {
		role, err := l.await(e, true)
		if err != nil {
			return e.branchFor(roleID{role: role}, noMessage, err)
		}
		return e.branchFor(roleID{role: role}, e.pending, nil)
	}
	role, err := e.awaitSender()
	if err != nil {
		return e.branchFor(roleID{role: role}, noMessage, err)
	}
	return e.recvFrom(role)
}

// branchFor returns the branch of e's state for what the link to peer has given.
func (e *endpoint) branchFor(peer roleID, message int, err error) (branch int, _ error) {
	s, last := e.session, len(e.state.Branches)-1
	if err == nil {
		if branch = e.state.branchOf(peer.role, message); branch < 0 {
			return 0, e.fail(e.unexpected(message))
		}
		return branch, nil
	}
	switch err = e.explain(peer, receiving, err); {
	case err != errLinkLost && err != errLinkEnded:
		return 0, err
	case err == errLinkLost && e.state.lastIs(IfLost):
		return last, nil
	case err == errLinkLost:
		return 0, s.failForLoss(peer)
	case e.state.lastIs(IfClosed):
		return last, nil
	}
	return 0, s.fail(s.protocol.nameOf(peer), errEndedEarly)
}

// beforeMessage does what comes before each call of a link's send or recv. It
// returns errUntil if the role is to give up on the peer without waiting.
func (e *endpoint) beforeMessage(peer roleID) error {
	if !e.stepwise && e.until == nil {
		return nil
	}
	return e.prepare(peer)
}

// prepare is kept apart so that beforeMessage is inlined.
func (e *endpoint) prepare(peer roleID) error {
	if e.stepwise {
		e.coroutine.beforeMessage()
		if run := e.session.rehearsal; run != nil {
			run.arrive(e, peer)
		}
	}
	if e.until == nil {
		return nil
	}
	if !e.session.protocol.fallible(peer.role) {
		e.until = nil
	} else if e.until.Err() != nil {
		return errUntil
	}
	return nil
}

// explain turns the error of a link into errLinkLost or errLinkEnded, which are
// then about the peer, or else into the reason that e itself cannot go on. The
// branch is as for abandon.
func (e *endpoint) explain(peer roleID, branch int, err error) error {
	if err == errUntil {
		e.giveUp(peer)
		err = errLinkLost
	}
	if e.failure() != nil {
		return e.abandon(peer, branch)
	}
	return err
}

// completed does what follows a move's last message.
func (e *endpoint) completed(branch int) {
	e.until = nil
	if run := e.session.rehearsal; run != nil {
		run.taken[&e.state.Branches[branch]] = true
	}
}
