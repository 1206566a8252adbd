package session

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/mpstgen/mpstgen/runtime/internal/compat"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A remoteLink is the link to a peer in another process. It may exist before its
// connection does: the session does not wait for a fallible peer to connect, and a
// peer that is invited late is dialled at the first send. A move waits for it.
type remoteLink struct {
	node *node
	peer roleID
	name string

	// opened is set once the handshake is complete. From then on conn is fixed, and
	// may be read without a lock.
	opened latch
	// ctx is done once the session has failed, or the peer is lost.
	ctx    context.Context
	cancel context.CancelFunc // nil unless the peer is fallible

	// Only the goroutine in a move on the link uses these.
	packer    packer // for the moves inside an each, which have an endpoint of their own
	stopClock func() // nil unless the wait is being timed

	// The handshake sets these before the link opens.
	build   *compat.Build // the peer's
	layouts []Layout      // of the version that this end speaks

	delayed     delayedHello // zero unless the role's first send is to complete the handshake
	callerWaits atomic.Bool  // a hello from the peer waits for the session to start

	// Guarded by node.mu.
	conn *connection.Conn
	peerStatus
}

func (l *remoteLink) fallible() bool { return l.cancel != nil }

func (l *remoteLink) send(e *endpoint, message int) error {
	l.startWaiting()
	inWindow, err := l.transmit(e, message, len(e.links[l.peer.role]) == 1)
	if err == nil && !inWindow {
		err = l.moveError(l.conn.AwaitAcks(e.until, l.window()))
	}
	l.stopWaiting()
	if s := e.session; err == nil && s.observers != nil {
		s.observe(e.name, l.name, message, e.cells[message])
	}
	e.cells[message].clear()
	return err
}

// post is the first half of a send to a family, whose members all get their
// messages before the sender waits for any of them.
func (l *remoteLink) post(e *endpoint, message int) error {
	if e.session.observers != nil {
		return l.send(e, message) // the next member's payload replaces this one in the cell
	}
	l.startWaiting()
	_, err := l.transmit(e, message, true)
	l.stopWaiting()
	e.cells[message].clear()
	return err
}

// settle waits until the peer has taken all messages but those that the window allows.
func (l *remoteLink) settle(e *endpoint, _ int) error {
	if !l.opened.isSet() { // so the post was dropped
		return l.moveError(connection.ErrClosed)
	}
	l.startWaiting()
	defer l.stopWaiting()
	return l.moveError(l.conn.AwaitAcks(e.until, l.window()))
}

// transmit sends the message in e's cell, and reports whether the window lets the
// role go on before the peer takes it. If mayDelay is set, the peer may hold back its
// acknowledgement for a reply.
func (l *remoteLink) transmit(e *endpoint, message int, mayDelay bool) (inWindow bool, _ error) {
	n := l.node
	next := l.nextMove(e, message)
	if next == connection.NextReceive && !mayDelay {
		next = connection.NextOther
	}
	if l.delayed.dialler != nil {
		return l.transmitFirst(e, message, next)
	}
	if !l.opened.isSet() && n.topology.invitedLate(l.peer.role) {
		n.inviteOnce(l)
	}
	n.awaitConfirmation()
	if err := l.awaitOpen(e); err != nil {
		return false, err
	}
	f, err := l.packerFor(e).pack(message, findLayout(l.layouts, route{e.id.role, l.peer.role, message}))
	if err != nil {
		return false, e.fail(err)
	}
	return l.sendFrame(e, message, f, next)
}

// sendFrame is the rest of transmit, once the link is open and the message is packed.
func (l *remoteLink) sendFrame(e *endpoint, message int, f wire.Frame, next connection.NextMove) (inWindow bool, err error) {
	inWindow, err = l.conn.Send(e.until, f, l.window(), next)
	l.packerFor(e).recycle(f)
	if err == nil {
		return inWindow, nil
	}
	if large, ok := err.(connection.TooLargeError); ok {
		label := l.node.protocol.Messages[message].label
		return false, e.fail(wire.Refusef("message %q has %d bytes, and the limit of %s is %d", label, large.Size, l.name, large.Limit))
	}
	return inWindow, l.explain(err)
}

// window is 0 for a fallible role, whose messages must be either taken or not sent.
func (l *remoteLink) window() int {
	if l.node.fallible {
		return 0
	}
	return l.node.window
}

// nextMove looks ahead at what e does after it has sent the message.
func (l *remoteLink) nextMove(e *endpoint, message int) connection.NextMove {
	next := &e.states[e.state.Branches[e.state.branchOf(l.peer.role, message)].Next]
	switch {
	case len(next.Branches) == 0 && l.node.twoParties():
		return connection.NextEnd
	case next.Peer != l.peer.role || len(next.Branches) == 0 || next.Branches[0].Kind != isMessage:
		return connection.NextOther
	case next.Send:
		return connection.NextSend
	}
	return connection.NextReceive
}

func (l *remoteLink) recv(e *endpoint) (int, error) {
	l.startWaiting()
	f, err := l.awaitMessage(e)
	l.stopWaiting()
	if err != nil {
		return 0, err
	}
	message, err := l.packerFor(e).unpack(f, l.peer.role, l.layouts)
	if err != nil {
		l.blame(err)
		return 0, l.moveError(connection.ErrClosed)
	}
	if s := e.session; s.observers != nil {
		s.observe(l.name, e.name, message, e.cell(message))
	}
	l.conn.Take(f)
	return message, nil
}

// awaitMessage returns the frame of the next message, which is not yet taken.
func (l *remoteLink) awaitMessage(e *endpoint) (wire.Frame, error) {
	if l.neverInvited() {
		return nil, errLinkEnded
	}
	if err := l.awaitOpen(e); err != nil {
		return nil, err
	}
	f, err := l.conn.Peek(e.until)
	return f, l.moveError(err)
}

func (l *remoteLink) poll(e *endpoint) (ready bool, err error) {
	switch ready, err = l.hasMessage(e); {
	case err == errLinkEnded:
		l.stopWaiting()
	case ready || err != nil:
		l.stopWaiting()
		l.node.stopWaitingForSenders(e)
	default:
		l.startWaiting()
	}
	return ready, err
}

// hasMessage is poll without the clock.
func (l *remoteLink) hasMessage(e *endpoint) (ready bool, err error) {
	switch {
	case l.ctx.Err() != nil:
		return false, l.moveError(connection.ErrClosed)
	case l.neverInvited():
		return false, errLinkEnded
	case !l.opened.isSet():
		return false, nil // opening or cutting the link signals the endpoint
	}
	ready, err = l.conn.Poll(e.signal)
	return ready, l.moveError(err)
}

// neverInvited reports whether the peer is one that only a send of this role could
// bring into the session, and none has. A send returns once the link is open or cut.
func (l *remoteLink) neverInvited() bool {
	return !l.opened.isSet() && l.ctx.Err() == nil && l.node.topology.invitedLate(l.peer.role)
}

// awaitOpen waits until a move can use the link.
func (l *remoteLink) awaitOpen(e *endpoint) error {
	if l.opened.isSet() && l.cancel == nil {
		return nil // the peer cannot be lost, and the move has checked the session
	}
	return l.awaitOpenOrLost(e)
}

// awaitOpenOrLost is the part of awaitOpen that is not inlined.
func (l *remoteLink) awaitOpenOrLost(e *endpoint) error {
	if !l.opened.isSet() {
		var until <-chan struct{}
		if e.until != nil {
			until = e.until.Done()
		}
		select {
		case <-l.opened.done():
		case <-l.ctx.Done():
		case <-until:
			return errUntil
		}
	}
	if l.ctx.Err() != nil {
		return l.moveError(connection.ErrClosed)
	}
	return nil
}

// moveError turns the error of a connection into that of a link.
func (l *remoteLink) moveError(err error) error {
	if err == nil {
		return nil
	}
	return l.explain(err)
}

// explain is the part of moveError that is not inlined.
func (l *remoteLink) explain(err error) error {
	switch {
	case errors.Is(err, connection.ErrInterrupted):
		return errUntil
	case errors.Is(err, connection.ErrPeerDone):
		return errLinkEnded
	}
	if l.ctx.Err() == nil {
		// Either the loss is being recorded at this moment, or the connection closed
		// unremarked because the peer had said that it was done.
		l.blame(wire.Refusef("it finished while a move with it was due"))
		<-l.ctx.Done()
	}
	l.node.awaitConfirmation()
	if l.node.ctx.Err() != nil {
		return l.node.interrupted()
	}
	return errLinkLost
}

// packerFor returns the packer for the cells of e.
func (l *remoteLink) packerFor(e *endpoint) *packer {
	self := l.node.self
	if e == &self.endpoint {
		return &self.packer
	}
	if l.packer.endpoint != e {
		l.packer = newPacker(e, l.node.protocol, self.packer.codec)
	}
	return &l.packer
}

// end sends the session's ending, and closes the connection.
func (l *remoteLink) end(end wire.Ending) {
	n := l.node
	if end.Succeeded() && n.protocol.fallible(n.topology.opener.role) {
		// The end that accepted a connection sends its ending last, so a decider
		// that was dialled must pass on the success in another way.
		l.conn.Queue(wire.Notice{}.Frame())
		l.conn.FlushSoon()
	}
	l.conn.End(n.ctx, end, end.Role == l.name && errors.Is(end.Cause(), ErrPeerLost))
}
