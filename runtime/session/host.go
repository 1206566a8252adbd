package session

// This file plays a server's role in a session to which it has been invited.

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A servedNode is a node with all that its server holds for it. Once made, it must be released.
type servedNode struct {
	node
	srv *server
	key sessionKey

	placed       bool               // it counts among the server's sessions
	stopDeadline context.CancelFunc // frees the timers of its context
	joined       func()             // lets the listener close

	// The rest is for playHere.
	claimed      Conn               // the stream, if the server waits for its next session itself
	stopWatching func() bool        // nil unless the context has a deadline
	expected     []*connection.Conn // on which the outcome will come
	expectedRoom [1]*connection.Conn
	// With a sync.Once, a second caller of concludeOnce would wait on a mutex, and that
	// stops the clock of package synctest.
	concluding atomic.Bool
	concluded  sync.WaitGroup
}

// host plays the session of an invitation, or returns why not.
func (srv *server) host(c *caller) error {
	n := srv.newNode(c)
	defer func() {
		if !c.handedOn {
			n.release()
		}
	}()
	if !n.twoParties() { // other roles may have to dial in
		joined, ok := capability.KeepListening(c.stream, srv.shutDown)
		if !ok {
			return errDraining
		}
		n.joined = joined
	}
	if err := n.acceptVersion(c.process, c.version); err != nil {
		return err
	}
	if err := n.takePlace(c); err != nil {
		return err
	}
	inviter, err := n.accept(c, srv.replica)
	connect := func() { n.join(inviter, n.joined) }
	if err != nil {
		c.stream.Close()
		connect = func() { inviter.blame(err) }
	}
	if n.isSimple() && srv.tracers == nil {
		c.handedOn = true
		n.playHere(c.stream, connect)
	} else if err := n.run(connect, srv.fn, n.freePlace); err != nil {
		srv.report(err)
	}
	return nil
}

// newNode returns the node for an invitation, with the deadlines of both ends.
func (srv *server) newNode(c *caller) *servedNode {
	n := &servedNode{srv: srv, key: sessionKey{c.Session, c.to.member}, joined: func() {}}
	ctx, stopOwn := srv.limitSession(srv.ctx)
	n.stopDeadline = stopOwn
	if left, ok := c.TimeLeft(); ok {
		var stopCallers context.CancelFunc
		ctx, stopCallers = context.WithTimeout(ctx, left)
		n.stopDeadline = func() {
			stopCallers()
			stopOwn()
		}
	}
	n.init(ctx, srv.protocol, c.sizes, srv.config, srv.listener, srv.build, c.to, c.opener)
	n.session.id, n.served, n.metadata = c.Session, true, c.Metadata
	return n
}

func (n *servedNode) release() {
	if n.stopWatching != nil {
		n.stopWatching()
	}
	n.joined()
	n.cancel(nil)
	n.stopDeadline()
	if n.placed {
		n.srv.sessions.Done()
	}
}

// takePlace reserves a place among the server's sessions.
func (n *servedNode) takePlace(c *caller) error {
	srv := n.srv
	srv.mu.Lock()
	taken, draining, full := srv.nodes[n.key] != nil, srv.draining, len(srv.nodes) >= srv.maxSessions
	if !taken && !draining && !full {
		srv.nodes[n.key], srv.reportedFull, n.placed = &n.node, false, true
		srv.sessions.Add(1)
		srv.mu.Unlock()
		return nil
	}
	// Callers dial again, so a report for each would flood the log.
	report := !taken && !draining && !srv.reportedFull
	srv.reportedFull = srv.reportedFull || report
	srv.mu.Unlock()
	switch {
	case taken:
		return wire.RoleTaken(c.To)
	case draining:
		return errDraining
	}
	reason := fmt.Sprintf("the server is at its limit of %d sessions", srv.maxSessions)
	if report {
		srv.reportCaller(c.stream, wire.Refusef("%s", reason))
	}
	return retryError{wire.DetailFull, reason}
}

// freePlace is called before the opener hears the outcome, and may ask for another place.
func (n *servedNode) freePlace() {
	n.srv.mu.Lock()
	defer n.srv.mu.Unlock()
	delete(n.srv.nodes, n.key)
}

// playHere is run for a simple session with no tracer. It plays the role on the calling
// goroutine, so that the first reply waits for no other.
//
// That goroutine must end with the role, which may have called runtime.Goexit or left it
// locked to its thread. So a new one waits for the outcome, and then for the next hello.
// It starts while the opener reads the role's last frame, when nobody waits for it.
func (n *servedNode) playHere(stream Conn, connect func()) {
	srv := n.srv
	if claimable, ok := stream.(capability.Claimable); ok && claimable.Claim(srv.listener) {
		n.claimed = stream
	}
	n.tasks.Add(1)
	n.concluded.Add(1)
	n.afterFailure(n.concludeOnce)
	if ctx := n.ctx.parent; ctx != srv.ctx { // for that one, there is endSessions
		n.stopWatching = context.AfterFunc(ctx, func() { n.failForCancellation() })
	}
	srv.callers.Add(1)
	defer func() { go n.followRole() }()
	n.expected = n.connectAndPlay(connect, srv.fn, n.expectedRoom[:0])
}

// followRole is the goroutine that takes over from that of playHere.
func (n *servedNode) followRole() {
	growStack()
	srv, stream := n.srv, n.claimed
	defer srv.callers.Done()
	n.awaitOutcome()
	if stream != nil && stream.(capability.Claimable).AwaitReuse(wire.HasFrame) {
		srv.serveCaller(stream, nil)
	}
}

func (n *servedNode) awaitOutcome() {
	defer n.release() // the error handler may call runtime.Goexit
	listen(n.expected)
	n.tasks.Done()
	n.concludeOnce()
	n.concluded.Wait()
}

// concludeOnce ends the session and reports its failure, unless another call does.
func (n *servedNode) concludeOnce() {
	if n.concluding.Swap(true) {
		return
	}
	defer n.concluded.Done()
	if err := n.conclude(n.freePlace); err != nil {
		n.srv.report(err)
	}
}
