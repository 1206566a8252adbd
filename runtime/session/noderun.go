package session

// This file runs a node from its handshake to its outcome. The role may block in a read,
// or in code of its own, so it is always another goroutine that acts on a failure.

import (
	"errors"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// run calls connect, plays the role unless that has failed the session, and
// returns the outcome. It calls settled once nothing is left but to disconnect.
//
// The role gets a goroutine of its own, because it may call runtime.Goexit, and run
// must return even then.
func (n *node) run(connect func(), fn Func, settled func()) error {
	return n.traced(n.self.name, func() error {
		n.tasks.Add(1)
		go func() {
			growStack()
			defer n.tasks.Done()
			listen(n.connectAndPlay(connect, fn, make([]*connection.Conn, 0, fewLinks)))
		}()
		return n.conclude(settled)
	})
}

// afterFailure calls f on a new goroutine once the session has failed.
func (n *node) afterFailure(f func()) {
	n.session.mu.Lock()
	defer n.session.mu.Unlock()
	n.onFailure = f
	if n.err != nil {
		go f()
	}
}

// failed implements network.
func (n *node) failed() {
	n.decided.set()
	if n.onFailure != nil {
		go n.onFailure()
	}
}

// connectAndPlay runs the role's function. It appends the connections on which the
// outcome is expected.
func (n *node) connectAndPlay(connect func(), fn Func, expected []*connection.Conn) []*connection.Conn {
	connect()
	if n.ctx.Err() != nil {
		return expected
	}
	e := n.self
	if n.twoParties() {
		e.links[1-n.id.role] = e.room.links[:0]
	}
	talks := func(peer int) bool { return n.topology.talk(n.id.role, peer) }
	for peer := range n.topology.membersOf(talks, n.id) {
		e.links[peer.role] = append(e.links[peer.role], n.link(peer))
	}
	e.play(fn)
	if n.ctx.Err() != nil {
		return expected
	}
	return n.roleFinished(expected)
}

// listen reads the last of the connections on the calling goroutine, and the others on new ones.
func listen(conns []*connection.Conn) {
	for i, conn := range conns {
		if i < len(conns)-1 {
			go conn.Listen()
		} else {
			conn.Listen()
		}
	}
}

// conclude waits for the outcome, tells the peers, and returns it.
func (n *node) conclude(settled func()) error {
	if !n.decided.isSet() {
		select {
		case <-n.decided.done():
		case <-n.ctx.parent.Done():
		}
	}
	n.mu.Lock()
	stage := n.outcome.stage
	n.mu.Unlock()
	if stage == succeeded {
		settled()
		n.disconnect(wire.Ending{})
		n.passEndpointOn()
		return nil
	}
	failure, _ := errors.AsType[*Error](n.failForCancellation())
	n.disconnect(n.endingFor(failure))
	settled()
	return failure
}

// failForCancellation returns the failure of a session whose context is done. A cancellation
// counts even if this role has finished: others have not.
func (n *node) failForCancellation() error { return n.fail(n.self.name, n.interrupted()) }
