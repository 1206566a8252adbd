package session

// This file decides what follows when a link fails: the loss of a fallible peer, or
// the failure of the session. It also tells the other processes of each loss.
//
// A node that learns of a loss sends a notice on all its connections before its role
// goes on. So whoever receives a message that follows from a loss has heard of that
// loss, and a role that one peer has given up is lost to all.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// Broken implements [connection.Handler].
func (l *remoteLink) Broken(cause error) {
	if errors.Is(cause, ErrPeerLost) && l.leftAfterFinishing() {
		return
	}
	l.blame(cause)
}

// leftAfterFinishing reports whether the peer, whose connection has ended, is a
// fallible one that had played its whole part. That is no loss.
func (l *remoteLink) leftAfterFinishing() (left bool) {
	l.node.update(func() {
		if left = l.fallible() && l.done; left {
			l.gone = true
		}
	})
	return left
}

// blame acts on a peer that cannot be reached, or that has broken the rules.
func (l *remoteLink) blame(cause error) {
	n := l.node
	switch {
	case n.ctx.Err() != nil:
		// The session has failed, or it was cancelled and that is the cause.
	case errors.Is(cause, capability.ErrLocal):
		n.fail(n.self.name, cause)
	case l.fallible() && (n.started.Load() || l.peer != n.topology.opener):
		n.lose(l.peer, cause)
	case n.fallible && n.started.Load():
		n.fail(l.name, cutOffError{cause})
	default:
		n.fail(l.name, cause)
	}
}

// A cutOffError marks the failure of a fallible role's link to a role that is not
// fallible. Perhaps only the link has failed, so the others are told that this role
// is lost. If the peer has really failed, the decider finds out for itself.
type cutOffError struct{ error }

func (e cutOffError) Unwrap() error { return e.error }

// A givenUpError is the failure of a role that its peers take for lost.
type givenUpError struct{ wire.Ending }

func (e givenUpError) Error() string {
	prefix := "given up by " + e.LostBy + ": "
	return prefix + strings.TrimPrefix(e.Cause().Error(), prefix)
}

func (e givenUpError) Unwrap() error { return e.Cause() }

// endingFor returns what to tell the peers of this process's failure. If that is only
// the loss of this role, they go on.
func (n *node) endingFor(failure *Error) wire.Ending {
	self := n.self.name
	switch cause := failure.Err.(type) {
	case givenUpError:
		return cause.Ending
	case cutOffError:
		return wire.Ending{Failure: n.describeFailure(self, fmt.Errorf("cut off from %s: %w", failure.Role, cause)), LostBy: self}
	}
	end := wire.Ending{Failure: n.describeFailure(failure.Role, failure.Err)}
	if failure.Role == self && n.fallible {
		end.LostBy = self
	}
	return end
}

// checkLoss returns the role that a peer reports as lost.
func (l *remoteLink) checkLoss(end wire.Ending) (roleID, error) {
	lost, known := l.node.topology.find(end.Role)
	if !known || !l.node.protocol.fallible(lost.role) {
		return lost, wire.Refusef("it reported the loss of %.80q, which is no fallible role", end.Role)
	}
	if _, known := l.node.topology.find(end.LostBy); !known {
		return lost, wire.Refusef("it reported a loss found by %.80q, which is no role of the session", end.LostBy)
	}
	return lost, nil
}

// peerEndedWithLoss handles an ending that says that one of the link's ends is lost.
func (l *remoteLink) peerEndedWithLoss(end wire.Ending) error {
	n := l.node
	lost, err := l.checkLoss(end)
	switch {
	case err != nil:
		return err
	case lost == n.id:
		n.fail(n.self.name, givenUpError{end})
	case lost != l.peer:
		return wire.Refusef("it ended the connection over the loss of %s", end.Role)
	case !l.leftAfterFinishing():
		n.update(func() { l.lostBy = end.LostBy })
		l.blame(end.Cause(n.sentinels...))
	}
	return nil
}

// PeerNoticed implements [connection.Handler].
func (l *remoteLink) PeerNoticed(notice wire.Notice) error {
	if notice.Succeeded() {
		return l.peerSucceeded()
	}
	n := l.node
	lost, err := l.checkLoss(notice.Ending)
	if err != nil {
		return err
	}
	if lost == n.id {
		return wire.OutOfTurn(wire.KindNotice) // a role hears of its own loss in an ending
	}
	other := n.link(lost)
	if !l.believeLoss(other, notice.Ending) {
		return nil
	}
	n.update(func() {
		if slices.Contains(n.topology.deciders, l.peer) && !slices.Contains(other.confirmedBy, l.peer) {
			other.confirmedBy = append(other.confirmedBy, l.peer)
		}
		if notice.Taken {
			n.markTaken(other)
		}
	})
	return nil
}

// believeLoss takes another role for lost on the peer's word, unless the peer is lost
// itself. It returns once the other peers have been told.
func (l *remoteLink) believeLoss(other *remoteLink, end wire.Ending) (believed bool) {
	n := l.node
	n.update(func() { other.lostBy = cmp.Or(other.lostBy, end.LostBy) })
	n.loseBy(l.peer, other.peer, end.Cause(n.sentinels...))
	if n.lossOf(other.peer) == nil {
		n.update(func() { other.lostBy = "" })
		return false
	}
	<-other.ctx.Done() // another goroutine may still be in cut
	return true
}

// cut implements network. It tells the others of the loss, and then the lost peer.
func (n *node) cut(peer roleID, loss *Error) {
	l := n.link(peer)
	failure := n.describeFailure(l.name, loss.Err)
	n.update(func() {
		if n.closing {
			return
		}
		n.stopCounting(l)
		end := wire.Ending{Failure: failure, LostBy: cmp.Or(l.lostBy, n.self.name)}
		l.gone, l.loss = true, &wire.Notice{Ending: end}
		n.outcome.lost = append(n.outcome.lost, l)
		n.notifyAll(l)
		if conn := l.conn; conn != nil {
			n.tasks.Go(func() { conn.End(n.ctx, end, true) })
		}
	})
	l.cancel()
	n.self.signal()
}

// lossTaken implements network.
func (n *node) lossTaken(peer roleID) {
	l := n.link(peer)
	<-l.ctx.Done() // another goroutine may still be in cut
	n.awaitConfirmation()
	n.update(func() { n.markTaken(l) })
}

// markTaken spreads the news that a branch was taken for a loss. n.mu must be held.
func (n *node) markTaken(lost *remoteLink) {
	if lost.loss != nil && !lost.loss.Taken {
		lost.loss.Taken = true
		n.notifyAll(lost)
	}
}

// awaitConfirmation holds a fallible role back until the deciders have sent it a notice
// of each lost peer, or the session has failed.
//
// When the link between two fallible roles breaks, each takes the other for lost. If
// both went on, they could lead the others into different branches. A decider sends no
// notice to a role that it takes for lost, so at most one of the two gets past here.
func (n *node) awaitConfirmation() {
	if !n.fallible {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.lossesConfirmed() {
		return
	}
	defer context.AfterFunc(n.ctx, func() { n.update(func() {}) })()
	for !n.lossesConfirmed() && n.ctx.Err() == nil {
		n.updated.Wait()
	}
}

// lossesConfirmed reports whether each other decider that is not gone has confirmed the
// loss of each role that this one talks to. n.mu must be held.
func (n *node) lossesConfirmed() bool {
	for o := &n.outcome; o.confirmed < len(o.lost); o.confirmed++ {
		lost := o.lost[o.confirmed]
		unconfirmed := func(decider roleID) bool {
			l := n.links.find(decider)
			return decider != n.id && (l == nil || !l.gone) && !slices.Contains(lost.confirmedBy, decider)
		}
		if n.topology.talk(n.id.role, lost.peer.role) && slices.ContainsFunc(n.topology.deciders, unconfirmed) {
			return false
		}
	}
	return true
}

// notifyAll tells every connected peer what is known of a lost one. n.mu must be held.
func (n *node) notifyAll(lost *remoteLink) {
	for _, l := range n.links.all {
		if l.opened.isSet() {
			n.notify(l, lost)
		}
	}
}

// notify tells one peer what is known of a lost one. Members of a family hear only of
// the lost members that they talk to, or else a family's losses would cost the square
// of its size. n.mu must be held.
func (n *node) notify(l, lost *remoteLink) {
	roles := n.protocol.Roles
	if l.gone || roles[l.peer.role].Family && roles[lost.peer.role].Family && !n.topology.talk(l.peer.role, lost.peer.role) {
		return
	}
	l.conn.Queue(lost.loss.Frame())
	l.conn.FlushSoon()
}
