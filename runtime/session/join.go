package session

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// accept gives the node a connection whose hello was in order, and welcomes the caller.
func (n *node) accept(c *caller, replica string) (*remoteLink, error) {
	l := n.link(c.from)
	features := allFeatures
	if capability.HistoryOf(c.stream) == nil { // so the stream could not keep the next session's first bytes
		features = featuresWithoutReuse
	}
	w := wire.Welcome{Replica: replica, Limits: wire.NewLimits(n.timeout, n.maxMessage), Features: features.Among(c.Features)}
	if c.process.Described() {
		w.Build = n.build.announce(c.process.Build != n.build.Build)
	}
	conn, err := n.attach(l, func(config connection.Config) *connection.Conn {
		l.build, l.layouts = c.process.Build, n.protocol.layouts(c.version)
		return connection.Accept(c.stream, c.frames, config, c.Hello, w, c.invitation)
	})
	if err == nil {
		conn.Welcome()
	}
	return l, err
}

// join waits for the start on the link that has invited the node, and then connects
// the node to the other invited roles. It returns once the role can make its first
// move, which does not wait for a fallible peer. It calls joined when nobody is left
// who must dial the node.
func (n *node) join(inviter *remoteLink, joined func()) {
	// Whoever dials knows best which role is missing, so it gives up first.
	patience := max(n.connectTimeout+n.timeout, n.connectTimeout) // the sum may overflow
	start, err := inviter.awaitStart(patience)
	if err != nil {
		return
	}
	n.followStart(start)
	n.open(inviter)

	if n.twoParties() {
		return
	}
	t, role := &n.topology, n.id.role
	var required sync.WaitGroup
	for peer := range t.membersOf(func(peer int) bool { return t.dials(role, peer) }, t.opener) {
		l, begin := n.link(peer), required.Go
		if l.fallible() {
			begin = n.spawn
		}
		begin(func() {
			if _, ok := n.newDialler(l, start.Replicas[l.name]).dial(); ok && l.check(n.admitPeer(l.process())) {
				n.open(l)
			}
		})
	}
	if t.isDialled(role) {
		others := make(chan struct{})
		n.spawn(func() {
			n.awaitCallers(n.protocol.fallible, patience)
			<-others
			joined()
		})
		n.awaitCallers(func(peer int) bool { return !n.protocol.fallible(peer) }, patience)
		close(others)
	} else {
		joined()
	}
	required.Wait()
}

// awaitStart waits for the start from a peer that has invited the node.
func (l *remoteLink) awaitStart(patience time.Duration) (wire.Start, error) {
	if !l.conn.StartBuffered() {
		expired := time.AfterFunc(patience, func() {
			l.blame(fmt.Errorf("%w: it did not start the session in %v", ErrUnavailable, patience))
		})
		defer expired.Stop()
	}
	return l.conn.AwaitStart()
}

// awaitCallers waits until those who must dial the node, among the roles that keep
// accepts, have done so or are blamed for not having.
func (n *node) awaitCallers(keep func(role int) bool, patience time.Duration) {
	ctx, cancel := context.WithTimeout(n.ctx, patience)
	defer cancel()
	t := &n.topology
	for peer := range t.membersOf(func(peer int) bool { return keep(peer) && t.dials(peer, n.id.role) }, t.opener) {
		l := n.link(peer)
		select {
		case <-l.opened.done():
		case <-l.ctx.Done():
		case <-ctx.Done():
			if !l.opened.isSet() {
				l.blame(fmt.Errorf("%w: it did not dial %s in %v", ErrUnavailable, n.self.name, patience))
			}
		}
		if n.ctx.Err() != nil {
			return
		}
	}
}
