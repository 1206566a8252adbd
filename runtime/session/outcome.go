package session

import (
	"slices"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// An outcome is what a node knows of how its session will end.
//
// All roles return the same outcome, as they do in one process. A failure spreads by
// itself: whoever learns of one sends it on all its connections. A success needs
// somebody who hears from all. So each role that finishes sends a done frame, and
// the decider, which is connected to all, announces the success when every role is
// done or lost, and some branch was taken for each loss.
//
// If the decider is lost, the next one takes over. A role accepts a success only from
// the last decider before it that is not lost. So it does not matter to whom an
// earlier one was still able to announce it.
type outcome struct {
	stage stage

	superiors  []roleID // the deciders whose word this role waits for, in their order
	unfinished int      // at a decider, the roles that are neither done nor lost
	invitees   int      // the same, among the roles that this one has invited late

	lost      []*remoteLink // in the order of their losses
	confirmed int           // how many of them awaitConfirmation need not look at again

	// heardSuccess is set when any peer has announced the success.
	heardSuccess bool
}

// A stage is a step of a node towards success. A failure may come at any of them.
type stage uint8

const (
	playing   stage = iota
	finished        // the role has, and waits for those that it has invited late
	reported        // the done frame is sent
	succeeded       // and so has the session
)

// A peerStatus is what a node knows of one other role.
type peerStatus struct {
	counted   bool // in outcome.invitees
	done      bool // it has sent its done frame
	succeeded bool // it has announced the success
	gone      bool // it is lost, or its connection broke after it was done

	loss        *wire.Notice // nil unless it is lost
	lostBy      string       // who first took it for lost, if that was not this role
	confirmedBy []roleID     // the deciders that have sent a notice of the loss
}

func newOutcome(t *topology, self roleID) outcome {
	o := outcome{superiors: t.deciders}
	if t.invitedLate(self.role) {
		o.superiors = []roleID{t.protocol.inviterOf(self.role, t.opener)}
	} else if rank := slices.Index(t.deciders, self); rank >= 0 {
		o.superiors, o.unfinished = t.deciders[:rank], -1 // it does not count itself
		for role, size := range t.sizes {
			if !t.invitedLate(role) {
				o.unfinished += size
			}
		}
	}
	return o
}

// update calls change with n.mu held, and then takes the steps that this allows.
func (n *node) update(change func()) {
	n.mu.Lock()
	change()
	unflushed := n.report(make([]*connection.Conn, 0, fewLinks))
	untaken := n.decide()
	n.updated.Broadcast()
	n.mu.Unlock()
	for _, conn := range unflushed {
		conn.Flush()
	}
	if untaken != nil {
		n.failForLoss(untaken.peer)
	}
}

// roleFinished records that the role has reached its end. It appends the connections
// on which the outcome is expected.
func (n *node) roleFinished(expected []*connection.Conn) []*connection.Conn {
	var invitees []*connection.Conn
	n.update(func() {
		n.outcome.stage = finished
		for _, l := range n.links.all {
			if !l.opened.isSet() || l.gone {
				continue
			}
			if n.topology.invitedLate(l.peer.role) {
				l.conn.Queue(wire.Done) // it may be waiting for just that
				invitees = append(invitees, l.conn)
			}
			if l.counted || n.outcome.unfinished > 0 || slices.Contains(n.outcome.superiors, l.peer) {
				expected = append(expected, l.conn)
			}
		}
	})
	for _, conn := range invitees {
		conn.Flush()
	}
	return expected
}

// reportsTo reports whether the peer gets a done frame once this role, and all that
// it has invited late, have finished.
func (n *node) reportsTo(l *remoteLink) bool {
	return !l.gone && (l.peer == n.topology.opener || n.protocol.tracksEnds() && !n.topology.invitedLate(l.peer.role))
}

// report queues the done frames if they are due, and appends their connections.
// n.mu must be held.
func (n *node) report(unflushed []*connection.Conn) []*connection.Conn {
	if n.outcome.stage != finished || n.outcome.invitees > 0 {
		return nil
	}
	n.outcome.stage = reported
	for _, l := range n.links.all {
		if l.opened.isSet() && n.reportsTo(l) {
			l.conn.Queue(wire.Done)
			unflushed = append(unflushed, l.conn)
		}
	}
	return unflushed
}

// decide lets the session succeed if it can. If it must fail instead, because no
// branch was taken for a loss, decide returns the lost peer. n.mu must be held.
func (n *node) decide() (untaken *remoteLink) {
	o := &n.outcome
	if o.stage != reported || n.ctx.Err() != nil {
		return nil
	}
	switch n.superiorsWord() {
	case undecided:
		return nil
	case allGone:
		if o.unfinished > 0 {
			return nil
		}
		// A role that was done before it was lost has played its whole part.
		if i := slices.IndexFunc(o.lost, func(l *remoteLink) bool { return !l.loss.Taken && !l.done }); i >= 0 {
			return o.lost[i]
		}
	}
	o.stage = succeeded
	n.decided.set()
	return nil
}

// A verdict is what a role has heard from the deciders before it.
type verdict uint8

const (
	undecided verdict = iota
	success
	allGone // or there are none, so the role decides itself
)

// superiorsWord returns the verdict of the last decider before this role that is not
// gone. n.mu must be held.
func (n *node) superiorsWord() verdict {
	for _, id := range slices.Backward(n.outcome.superiors) {
		l := n.links.find(id)
		// A decider that cannot be lost is the only one, so any peer speaks for it.
		if l != nil && l.succeeded || n.outcome.heardSuccess && !n.protocol.fallible(id.role) {
			return success
		}
		if l == nil || !l.gone {
			return undecided
		}
	}
	return allGone
}

// stopCounting is called when a peer is done or lost, before that is recorded.
// n.mu must be held.
func (n *node) stopCounting(l *remoteLink) {
	switch {
	case l.counted:
		l.counted = false
		n.outcome.invitees--
	case !l.done && !l.gone && !n.topology.invitedLate(l.peer.role) && n.outcome.unfinished > 0:
		n.outcome.unfinished--
	}
}

// inviteOnce invites a peer at the first message to it.
func (n *node) inviteOnce(l *remoteLink) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !l.counted && !l.done && !l.gone && !n.closing {
		l.counted = true
		n.outcome.invitees++
		n.tasks.Go(func() { n.inviteLate(l) })
	}
}

// PeerStarted implements [connection.Handler].
func (l *remoteLink) PeerStarted() { l.node.started.Store(true) }

// PeerDone implements [connection.Handler].
func (l *remoteLink) PeerDone() error {
	n := l.node
	if n.id != n.topology.opener && !n.protocol.tracksEnds() {
		return wire.OutOfTurn(wire.KindDone)
	}
	n.update(func() {
		n.stopCounting(l)
		l.done = true
	})
	return nil
}

// PeerEnded implements [connection.Handler].
func (l *remoteLink) PeerEnded(end wire.Ending) error {
	n := l.node
	switch {
	case end.Succeeded():
		return l.peerSucceeded()
	case end.LostBy != "":
		return l.peerEndedWithLoss(end)
	}
	if _, ok := n.topology.find(end.Role); !ok {
		end.Role = l.name
	}
	n.fail(end.Role, end.Cause(n.sentinels...))
	return nil
}

// peerSucceeded takes a peer's word that the session has succeeded, if it can have.
func (l *remoteLink) peerSucceeded() (err error) {
	o := &l.node.outcome
	l.node.update(func() {
		if o.stage < reported || o.stage == reported && len(o.superiors) == 0 {
			err = wire.ErrEndedEarly
		} else {
			l.succeeded, o.heardSuccess = true, true
		}
	})
	return err
}
