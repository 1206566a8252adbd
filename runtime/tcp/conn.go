package tcp

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/mpstgen/mpstgen/runtime/internal/connpool"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A conn is what the two ends of a connection have in common.
type conn struct {
	net.Conn  // a socket, or TLS on top of one
	authorize func(Identity, string) error
}

// Authorize is called after a dial or a read, so the TLS handshake is complete.
func (c *conn) Authorize(role string) error {
	if c.authorize == nil {
		return nil
	}
	return c.authorize(Identity{Addr: c.RemoteAddr(), TLS: c.TLS()}, role)
}

// TLS implements [connpool.Stream].
func (c *conn) TLS() *tls.ConnectionState {
	if secure, ok := c.Conn.(*tls.Conn); ok {
		return new(secure.ConnectionState())
	}
	return nil
}

// Close closes the socket, without waiting for TLS.
func (c *conn) Close() error { return connpool.Socket(c.Conn).Close() }

// Reusable implements [connpool.Stream]. A connection has no limit on its age.
func (c *conn) Reusable() bool { return true }

// Underlying implements [connpool.Stream].
func (c *conn) Underlying() net.Conn { return c.Conn }

// isDisconnect reports whether err means that the connection ended, as opposed to
// an error of TLS.
func isDisconnect(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && (op.Op == "read" || op.Op == "write") || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// A clientConn is the end of a connection that dialled.
type clientConn struct {
	conn
	address  string
	answered bool // some byte has been read
}

// Read reports a TLS alert in place of the first byte as a refusal. In TLS 1.3,
// that is how a client learns that the server has rejected its certificate.
func (c *clientConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.answered = c.answered || n > 0
	if err != nil && !c.answered {
		if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
			err = fmt.Errorf("%w: TLS handshake with %s: %w", session.ErrRefused, c.address, err)
		}
	}
	return n, err
}

// A serverConn is the end of a connection that was accepted.
type serverConn struct {
	conn
	stream         io.ReadWriter // the Conn, or its socket if the TLS handshake has failed
	handshakeTried bool
}

// Read makes the TLS handshake, if one is due, and reports its failure as a refusal.
func (c *serverConn) Read(p []byte) (int, error) {
	if secure, ok := c.Conn.(*tls.Conn); ok && !c.handshakeTried {
		c.handshakeTried = true
		if err := secure.Handshake(); err != nil && !isDisconnect(err) {
			// The refusal goes unencrypted, so that a caller without TLS can read it.
			c.stream = secure.NetConn()
			return 0, fmt.Errorf("%w: the server's TLS handshake with %v: %w", session.ErrRefused, c.RemoteAddr(), err)
		}
	}
	return c.stream.Read(p)
}

func (c *serverConn) Write(p []byte) (int, error) { return c.stream.Write(p) }
