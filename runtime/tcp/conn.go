package tcp

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A conn is one session's use of a connection.
type conn struct {
	net.Conn
	authorize func(Identity, string) error
}

// Authorize is called after a dial or a read, so TLS has shaken hands.
func (c *conn) Authorize(role string) error {
	if c.authorize == nil {
		return nil
	}
	peer := Identity{Addr: c.RemoteAddr()}
	if secure, ok := c.Conn.(*tls.Conn); ok {
		state := secure.ConnectionState()
		peer.TLS = &state
	}
	return c.authorize(peer, role)
}

func (c *conn) Close() error { return closeNow(c.Conn) }

// closeNow skips the farewell of TLS, which can block for seconds on a frozen
// peer. Sessions have their own, so a stream that was cut is still noticed.
func closeNow(c net.Conn) error {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return c.Close()
}

// A dialled conn returns to its pool.
type dialled struct {
	conn
	pool     *pool
	address  string
	answered bool
	unproven atomic.Bool // it comes from the pool, and may have died there
}

func (c *dialled) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if !c.answered {
		if n == 0 && err != nil {
			return 0, c.unanswered(err)
		}
		c.answered = true
		c.unproven.Store(false)
	}
	return n, err
}

// unanswered explains the failure of the first read.
func (c *dialled) unanswered(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
		// In TLS 1.3, a client hears only now that its certificate is no good.
		return fmt.Errorf("%w: TLS handshake with %s: %w", session.ErrRefused, c.address, err)
	}
	// It died in the pool, or a proxy accepted it for a server that is not up yet.
	return fmt.Errorf("%w: %s closed the connection unanswered", session.ErrUnavailable, c.address)
}

// broke reports whether err is the end of a connection, and no word from a peer.
func broke(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "read" || op.Op == "write") || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func (c *dialled) Close() error {
	if c.unproven.Swap(false) {
		c.pool.drop(c.address) // the others are likely as dead
	}
	return c.conn.Close()
}

func (c *dialled) Release() { c.pool.put(c.address, c.Conn) }

// An accepted conn returns to its listener.
type accepted struct {
	conn
	listener *Listener
	stream   io.ReadWriter // the Conn, or its socket if TLS has failed
	early    []byte        // read while the connection was idle
	secured  bool          // TLS, if any, has been tried
}

func (c *accepted) Read(p []byte) (int, error) {
	if secure, ok := c.Conn.(*tls.Conn); ok && !c.secured {
		c.secured = true
		if err := secure.Handshake(); err != nil && !broke(err) {
			// The refusal goes in the clear, for a caller that uses no TLS.
			c.stream = secure.NetConn()
			return 0, fmt.Errorf("%w: the server's TLS handshake with %v: %w", session.ErrRefused, c.RemoteAddr(), err)
		}
	}
	if len(c.early) == 0 {
		return c.stream.Read(p)
	}
	n := copy(p, c.early)
	c.early = c.early[n:]
	return n, nil
}

func (c *accepted) Write(p []byte) (int, error) { return c.stream.Write(p) }

func (c *accepted) Release() { c.listener.keep(c.Conn) }

// awaitReuse waits for the first bytes of another session.
func (c *accepted) awaitReuse() error {
	// The dialler gives up first, so it seldom picks a connection that has closed.
	c.SetReadDeadline(time.Now().Add(2 * maxIdleTime))
	defer c.SetReadDeadline(time.Time{})
	early := make([]byte, 512)
	n, err := io.ReadAtLeast(c.Conn, early, 1)
	c.early = early[:n]
	return err
}
