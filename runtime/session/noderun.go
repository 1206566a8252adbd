package session

// This file runs a node from its handshake to its outcome. The role may block in a read,
// or in code of its own, so it is always another goroutine that acts on a failure.

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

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
		n.tasks.Go(func() {
			growStack()
			n.connectAndPlay(connect, fn)
		})
		return n.conclude(settled)
	})
}

// runHere is run for a simple session with no tracer. It plays the role on the calling
// goroutine, and starts another only for a failure, so a short session wakes no thread.
// Since it may never return, it passes the failure to report.
func (n *node) runHere(connect func(), fn Func, settled func(), report func(error)) {
	// With a sync.Once, a second caller would wait on a mutex, and that stops the clock of
	// package synctest.
	var once struct {
		begun atomic.Bool
		ended sync.WaitGroup
	}
	conclude := func() {
		if once.begun.Swap(true) {
			return
		}
		defer once.ended.Done()
		if err := n.conclude(settled); err != nil {
			report(err)
		}
	}
	once.ended.Add(1)
	n.tasks.Add(1)
	n.afterFailure(conclude)
	stop := context.AfterFunc(n.ctx.parent, conclude)
	defer func() {
		n.tasks.Done()
		stop()
		conclude()
		once.ended.Wait()
	}()
	n.connectAndPlay(connect, fn)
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

// connectAndPlay runs the role's function, and then listens for the outcome.
func (n *node) connectAndPlay(connect func(), fn Func) {
	connect()
	if n.ctx.Err() != nil {
		return
	}
	e := n.self
	if n.twoParties() {
		e.links[1-n.id.role] = n.room.links[:0]
	}
	talks := func(peer int) bool { return n.topology.talk(n.id.role, peer) }
	for peer := range n.topology.membersOf(talks, n.id) {
		e.links[peer.role] = append(e.links[peer.role], n.link(peer))
	}
	e.play(fn)
	if n.ctx.Err() != nil {
		return
	}
	conns := n.roleFinished(make([]*connection.Conn, 0, fewLinks))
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
		return nil
	}
	// A cancellation counts even if this role has finished: others have not.
	failure, _ := errors.AsType[*Error](n.fail(n.self.name, n.interrupted()))
	n.disconnect(n.endingFor(failure))
	settled()
	return failure
}
