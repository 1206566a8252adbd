package session

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A node is one role's part, or one member's, of a session that spans processes.
// It owns the links to the peers. The handshake gives each link its connection,
// remote.go makes moves on it, and outcome.go decides how the session ends.
type node struct {
	session
	topology  topology
	transport Transport
	build     *build
	agreement agreement
	id        roleID
	fallible  bool // this role is
	self      *networkEndpoint

	// started is set once the opener has sent its starts, or this role has got one.
	// Before that, the session cannot go on without the opener.
	started atomic.Bool
	// decided is set once the session has succeeded or failed. A cancellation is neither
	// until somebody has noticed it.
	decided latch
	// onFailure, unless it is nil, is started when the session fails. It is guarded by
	// session.mu.
	onFailure func()

	tasks sync.WaitGroup // the goroutines that run must wait for, the role's among them

	// mu guards the fields below, and those of each link that say so. It is never
	// held during I/O, or while calling the session. A connection's lock may be
	// taken while it is held.
	mu      sync.Mutex
	updated sync.Cond // signalled by update
	links   linkTable // each is made on first use
	closing bool      // the outcome is known: no connection or task is added
	outcome outcome

	// room spares some allocations.
	room struct {
		context   roleContext
		endpoints [1]*endpoint
		link      remoteLink
	}
}

// A networkEndpoint is the endpoint of a node's role, with the packer for its moves. It
// may pass from one session to the next: see reuse.go.
type networkEndpoint struct {
	endpoint
	packer packer

	// room spares a session of two roles some allocations.
	room struct {
		tables [2][]link
		links  [1]link
		cells  [6]cell
	}
}

// newEndpoint returns an endpoint for the node's role.
func (n *node) newEndpoint() *networkEndpoint {
	e, p := new(networkEndpoint), n.protocol
	e.init(&n.session, n.id)
	e.links, e.cells = allocate(e.room.tables[:], len(p.Roles)), allocate(e.room.cells[:], len(p.Messages))
	if p.extended() {
		e.polled = make(chan struct{}, 1)
	}
	e.packer = newPacker(&e.endpoint, p, n.transport.Codec())
	return e
}

// init makes a zero node that of id, in a session with those sizes of families.
func (n *node) init(ctx context.Context, p *Protocol, sizes []int, c *config, t Transport, b *build, id, opener roleID) {
	n.topology.init(p, sizes, opener)
	n.transport, n.build, n.id, n.fallible = t, b, id, p.fallible(id.role)
	n.session.init(ctx, p, sizes, c)
	n.network, n.updated.L = n, &n.mu
	n.outcome = newOutcome(&n.topology, id)
	n.self = n.takeEndpoint()
	n.self.begin(&n.session, &n.room.context)
	n.endpoints = append(n.room.endpoints[:0], &n.self.endpoint)
}

// isSimple reports whether the session has one connection, and no role that may be left
// out or lost. Its outcome then depends on nothing but that connection.
func (n *node) isSimple() bool { return n.twoParties() && !n.protocol.tracksEnds() }

// link returns the link to a peer, which may have no connection yet.
func (n *node) link(peer roleID) *remoteLink {
	n.mu.Lock()
	defer n.mu.Unlock()
	if l := n.links.find(peer); l != nil {
		return l
	}
	l := &n.room.link
	if l.node != nil {
		l = new(remoteLink)
	}
	l.node, l.peer, l.name, l.ctx = n, peer, n.protocol.nameOf(peer), n.ctx
	if n.protocol.fallible(peer.role) {
		l.ctx, l.cancel = context.WithCancel(n.ctx)
	}
	n.links.add(l)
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
	l.conn = newConn(connection.Config{Handler: l, Memo: &n.build.memo, Timeout: n.timeout, MaxMessage: n.maxMessage, Interruptible: l.fallible()})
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
	l.opened.set()
	n.self.signal()
}

// disconnect sends the ending on every connection, and waits until these are closed
// and all the node's goroutines have returned.
func (n *node) disconnect(end wire.Ending) {
	n.mu.Lock()
	n.closing = true
	links := make([]*remoteLink, 0, fewLinks)
	for _, l := range n.links.all {
		if l.conn != nil && l.loss == nil { // cut ends the connection to a lost peer
			links = append(links, l)
		}
	}
	n.mu.Unlock()

	if len(links) == 1 {
		links[0].end(end)
	} else {
		endAll(links, end)
	}
	n.cancel(nil)
	n.tasks.Wait()
}

// endAll ends the links side by side, since each may wait for its peer.
func endAll(links []*remoteLink, end wire.Ending) {
	var ending sync.WaitGroup
	for _, l := range links {
		ending.Go(func() { l.end(end) })
	}
	ending.Wait()
}
