package session

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A node is one role's part, or one member's, of a session that spans processes.
// It owns the links to the peers. The handshake gives each link its connection,
// remote.go makes moves on it, and outcome.go decides how the session ends.
type node struct {
	*session
	topology  topology
	transport Transport
	build     *build
	agreement agreement
	id        roleID
	fallible  bool // this role is
	self      *endpoint
	packer    packer // for the moves of self

	// started is closed once the opener has sent its starts, or this role has got one.
	// Before that, the session cannot go on without the opener.
	started chan struct{}

	tasks sync.WaitGroup // the goroutines that run must wait for, the role's among them

	// mu guards the fields below, and those of each link that say so. It is never
	// held during I/O, or while calling the session. A connection's lock may be
	// taken while it is held.
	mu      sync.Mutex
	updated sync.Cond              // signalled by update
	links   map[roleID]*remoteLink // each is made on first use
	closing bool                   // the outcome is known: no connection or task is added
	outcome outcome
}

func newNode(s *session, t Transport, b *build, id, opener roleID) *node {
	n := &node{
		session:   s,
		topology:  newTopology(s.protocol, s.sizes, opener),
		transport: t,
		build:     b,
		id:        id,
		fallible:  s.protocol.fallible(id.role),
		self:      s.addEndpoint(id.role, id.member),
		started:   make(chan struct{}),
		links:     map[roleID]*remoteLink{},
	}
	s.network, n.updated.L = n, &n.mu
	n.packer = newPacker(n.self, t.Codec())
	n.outcome = newOutcome(&n.topology, id)
	return n
}

func (n *node) hasStarted() bool { return isClosed(n.started) }

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// run calls connect, plays the role unless that has failed the session, and
// returns the outcome. It calls settled once nothing is left but to disconnect.
func (n *node) run(connect func(), fn Func, settled func()) error {
	return n.traced(n.self.name, func() error { return n.runUntraced(connect, fn, settled) })
}

func (n *node) runUntraced(connect func(), fn Func, settled func()) error {
	n.tasks.Go(func() {
		growStack()
		connect()
		if n.ctx.Err() == nil {
			n.play(fn)
		}
	})
	select {
	case <-n.outcome.succeeded:
	case <-n.ctx.Done():
	}
	if isClosed(n.outcome.succeeded) {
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

// play runs the role's function, and then listens for the outcome.
func (n *node) play(fn Func) {
	talks := func(peer int) bool { return n.topology.talk(n.id.role, peer) }
	for peer := range n.topology.membersOf(talks, n.id) {
		n.self.links[peer.role] = append(n.self.links[peer.role], n.link(peer))
	}
	n.self.play(fn)
	if n.ctx.Err() != nil {
		return
	}
	conns := n.roleFinished()
	for i, conn := range conns {
		if i < len(conns)-1 {
			go conn.Listen()
		} else {
			conn.Listen()
		}
	}
}

// link returns the link to a peer, which may have no connection yet.
func (n *node) link(peer roleID) *remoteLink {
	n.mu.Lock()
	defer n.mu.Unlock()
	if l := n.links[peer]; l != nil {
		return l
	}
	l := &remoteLink{node: n, peer: peer, name: n.protocol.nameOf(peer), opened: make(chan struct{}), ctx: n.ctx}
	if n.protocol.fallible(peer.role) {
		l.ctx, l.cancel = context.WithCancel(n.ctx)
	}
	n.links[peer] = l
	return l
}

// spawn runs task in the background, unless the session is closing.
func (n *node) spawn(task func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.closing {
		n.tasks.Go(task)
	}
}

var errNoSession = fmt.Errorf("%w: the process at its address is not in this session", ErrUnavailable)

// attach gives a link the connection that newConn makes, which the node will end.
// If the link can take none, newConn is not called, and the error says why.
func (n *node) attach(l *remoteLink, newConn func(connection.Config) *connection.Conn) (*connection.Conn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case n.closing:
		return nil, errNoSession
	case l.loss != nil:
		return nil, connection.Refusal{Ending: l.loss.Ending}
	case l.conn != nil:
		return nil, wire.RoleTaken(l.name)
	}
	l.conn = newConn(connection.Config{Handler: l, Timeout: n.timeout, MaxMessage: n.maxMessage, Interruptible: l.fallible()})
	return l.conn, nil
}

// detach ends a connection that was not welcomed, so that the link can take another.
func (n *node) detach(l *remoteLink, cause error) {
	n.mu.Lock()
	conn, endedElsewhere := l.conn, n.closing || l.loss != nil
	if !endedElsewhere {
		l.conn = nil
	}
	n.mu.Unlock()
	if !endedElsewhere {
		conn.End(n.ctx, wire.Ending{Failure: wire.NewFailure(l.name, cause)}, false)
	}
}

// open lets moves use a link whose handshake is complete. It first tells the peer
// what the others were told while it was not connected.
func (n *node) open(l *remoteLink) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, lost := range n.outcome.lost {
		n.notify(l, lost)
	}
	if n.outcome.stage == reported && n.reportsTo(l) {
		l.conn.Queue(wire.Done)
		l.conn.FlushSoon()
	}
	l.isOpen.Store(true)
	close(l.opened)
	n.self.signal()
}

// disconnect sends the ending on every connection, and waits until these are closed
// and all the node's goroutines have returned.
func (n *node) disconnect(end wire.Ending) {
	n.mu.Lock()
	n.closing = true
	var links []*remoteLink
	for _, l := range n.links {
		if l.conn != nil && l.loss == nil { // cut ends the connection to a lost peer
			links = append(links, l)
		}
	}
	n.mu.Unlock()

	var ending sync.WaitGroup
	for i, l := range links {
		if i < len(links)-1 {
			ending.Go(func() { l.end(end) })
		} else {
			l.end(end)
		}
	}
	ending.Wait()
	n.cancel(nil)
	n.tasks.Wait()
}
