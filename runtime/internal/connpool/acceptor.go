package connpool

import (
	"context"
	"io"
	"maps"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/listenstate"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// An Acceptor is the accepting side of a listener. It passes connections to Accept:
// the new ones that its transport offers, and released ones that are used again.
type Acceptor struct {
	*listenstate.State
	listener io.Closer // the one that it belongs to
	incoming chan *accepted

	mu      sync.Mutex           // guards idle and sweeper, and orders additions to waiting before the wait for it
	idle    map[*connection]bool // released, and not yet used again; whoever removes one owns it
	sweeper sweeper
	waiting sync.WaitGroup // the goroutines that read or close idle connections
}

// NewAcceptor returns the acceptor of a listener. Once it has been closed and has
// stopped, it calls stopListening, and then closes its idle connections.
func NewAcceptor(listener io.Closer, stopListening func() error) *Acceptor {
	a := &Acceptor{listener: listener, incoming: make(chan *accepted), idle: map[*connection]bool{}}
	a.State = listenstate.New(func() error {
		err := stopListening()
		a.mu.Lock()
		idle := maps.Clone(a.idle)
		a.sweeper.stop()
		a.mu.Unlock()
		for c := range idle {
			a.waiting.Go(func() { a.closeIfIdle(c) })
		}
		a.waiting.Wait()
		return err
	})
	return a
}

// Accept waits for a connection, as session.Listener does.
func (a *Acceptor) Accept(ctx context.Context) (session.Conn, error) {
	select {
	case c := <-a.incoming:
		return c, nil
	case <-a.Stopped():
		return nil, a.Err()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Offer waits until Accept takes a new connection. If the acceptor stops first, it
// closes the connection.
func (a *Acceptor) Offer(s Stream) {
	a.offer(&accepted{connection: &connection{Stream: s}, acceptor: a})
}

func (a *Acceptor) offer(c *accepted) {
	select {
	case a.incoming <- c:
	case <-a.Stopped():
		closeWithNotice(c.connection)
	}
}

// noticeTimeout bounds the write of a closing notice to a peer that does not read.
const noticeTimeout = 250 * time.Millisecond

// closeWithNotice closes a connection that no session holds. Its dialler may have
// begun another session on it, and the notice tells it to dial again.
func closeWithNotice(c *connection) {
	if notice := c.history.CloseNotice; len(notice) > 0 {
		timeout := time.AfterFunc(noticeTimeout, func() { c.Close() })
		defer timeout.Stop()
		c.Write(notice) // if this fails, the dialler has gone
	}
	c.Close()
}

// keep holds a released connection until its dialler starts another session on it.
func (a *Acceptor) keep(c *accepted) {
	a.mu.Lock()
	if a.Err() != nil || !c.Reusable() {
		a.mu.Unlock()
		closeWithNotice(c.connection)
		return
	}
	defer a.mu.Unlock()
	c.history.Released = time.Now()
	// A connection is not idle if the last session has read the first bytes of the next.
	if c.unread, c.history.Unread = c.history.Unread, nil; len(c.unread) == 0 {
		a.idle[c.connection] = true
		if !a.sweeper.running() {
			a.sweeper.start(a.sweep)
		}
	}
	if c.kept = c.claimed; !c.claimed {
		a.waiting.Go(func() {
			if a.awaitReuse(c) {
				a.offer(c)
			}
		})
	}
}

// sweep closes the connections that have been idle for too long. The dialler gives up
// first, so that it seldom picks a connection that has closed.
func (a *Acceptor) sweep() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.sweeper.stop(); a.Err() != nil {
		return
	}
	for c := range a.idle {
		if c.idleFor(2*maxIdleTime - sweepInterval) {
			delete(a.idle, c)
			a.waiting.Go(func() { closeWithNotice(c) })
		}
	}
	if len(a.idle) > 0 {
		a.sweeper.start(a.sweep)
	}
}

// awaitReuse waits for the first bytes of the next session on a kept connection, and
// reports whether they came. The caller then owns the connection.
func (a *Acceptor) awaitReuse(c *accepted) bool {
	if len(c.unread) > 0 {
		return true
	}
	if c.firstRead == nil {
		c.firstRead = make([]byte, firstReadSize)
	}
	n, err := io.ReadAtLeast(c.Stream, c.firstRead, 1)
	c.unread = c.firstRead[:n]
	if !a.takeIdle(c.connection) {
		return false
	}
	if err != nil {
		c.Close()
	}
	return err == nil
}

// firstReadSize has room for a hello, a start and a small first message.
const firstReadSize = 512

// takeIdle reports whether c was idle, in which case the caller now owns it.
func (a *Acceptor) takeIdle(c *connection) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.idle[c] {
		return false
	}
	delete(a.idle, c)
	return true
}

func (a *Acceptor) closeIfIdle(c *connection) {
	if a.takeIdle(c) {
		closeWithNotice(c)
	}
}
