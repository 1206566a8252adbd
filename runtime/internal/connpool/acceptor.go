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
	incoming chan *accepted

	mu      sync.Mutex           // guards idle, and orders additions to waiting before the wait for it
	idle    map[*connection]bool // released, and not yet used again; whoever removes one owns it
	waiting sync.WaitGroup       // the goroutines that read or close idle connections
}

// NewAcceptor returns an acceptor that calls stopListening once it has been closed
// and has stopped, and then closes its idle connections.
func NewAcceptor(stopListening func() error) *Acceptor {
	a := &Acceptor{incoming: make(chan *accepted), idle: map[*connection]bool{}}
	a.State = listenstate.New(func() error {
		err := stopListening()
		a.mu.Lock()
		idle := maps.Clone(a.idle)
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
func (a *Acceptor) keep(c *connection) {
	a.mu.Lock()
	if a.Err() != nil || !c.Reusable() {
		a.mu.Unlock()
		closeWithNotice(c)
		return
	}
	defer a.mu.Unlock()
	if unread := c.history.Unread; len(unread) > 0 {
		c.history.Unread = nil
		a.waiting.Go(func() { a.offer(&accepted{connection: c, acceptor: a, unread: unread}) })
		return
	}
	a.idle[c] = true
	// The dialler gives up first, so that it seldom picks a connection that has closed.
	c.startIdling(2*maxIdleTime, a.closeIfIdle)
	a.waiting.Go(func() { a.awaitReuse(c) })
}

// firstReadSize has room for a hello, a start and a small first message.
const firstReadSize = 512

// awaitReuse waits for the first bytes of the next session on an idle connection.
func (a *Acceptor) awaitReuse(c *connection) {
	first := make([]byte, firstReadSize)
	n, err := io.ReadAtLeast(c, first, 1)
	if !a.takeIdle(c) {
		return
	}
	if err != nil {
		c.Close()
		return
	}
	a.offer(&accepted{connection: c, acceptor: a, unread: first[:n]})
}

// takeIdle reports whether c was idle, in which case the caller now owns it.
func (a *Acceptor) takeIdle(c *connection) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.idle[c] {
		return false
	}
	delete(a.idle, c)
	c.expiry.Stop()
	return true
}

func (a *Acceptor) closeIfIdle(c *connection) {
	if a.takeIdle(c) {
		closeWithNotice(c)
	}
}

// An accepted is one session's use of a connection that this process accepted.
type accepted struct {
	*connection
	acceptor *Acceptor
	unread   []byte // what was read from the connection while it was idle
}

// Read returns first what arrived while the connection was idle.
func (c *accepted) Read(p []byte) (int, error) {
	if len(c.unread) == 0 {
		return c.Stream.Read(p)
	}
	n := copy(p, c.unread)
	if c.unread = c.unread[n:]; len(c.unread) == 0 {
		c.unread = nil
	}
	return n, nil
}

// Release returns the connection to its acceptor.
func (c *accepted) Release() { c.acceptor.keep(c.connection) }

// KeepListening implements [capability.KeepListening].
func (c *accepted) KeepListening(onClose func()) (release func(), ok bool) {
	return c.acceptor.KeepListening(onClose)
}
