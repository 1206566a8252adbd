package ws

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/coder/websocket"
)

const (
	// subprotocol is what both ends name in the WebSocket handshake.
	subprotocol = "mpstgen"

	// maxChunk bounds a WebSocket message, since some proxies refuse large ones.
	maxChunk = 256 << 10

	// A connection is not reused beyond an age, so that middleware gets to check a
	// busy caller's credentials again. The dialler stops first, and the listener's
	// limit is for one that does not.
	dialledMaxAge  = time.Minute
	acceptedMaxAge = 2 * time.Minute
)

// A conn is a stream of bytes in binary WebSocket messages, whose boundaries mean
// nothing. It implements connpool.Stream.
//
// The library's own NetConn is not used, because its Close waits for the peer and
// each of its reads and writes watches a context.
type conn struct {
	ws         *websocket.Conn
	socket     net.Conn // under a connection that was dialled, if the http.Client has shown it
	peer       Identity
	authorize  func(Identity, string) error
	reuseUntil time.Time

	message io.Reader // the message that Read is in the middle of, or nil

	closeOnce sync.Once
	closed    chan struct{}
}

func newConn(ws *websocket.Conn, peer Identity, authorize func(Identity, string) error, maxAge time.Duration) *conn {
	ws.SetReadLimit(-1) // no message is held whole, and a session limits its own frames
	return &conn{ws: ws, peer: peer, authorize: authorize, reuseUntil: time.Now().Add(maxAge), closed: make(chan struct{})}
}

func (c *conn) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if c.message == nil {
			err = c.nextMessage()
		} else if n, err = c.message.Read(p); err == io.EOF {
			c.message, err = nil, nil
		}
	}
	return n, err
}

func (c *conn) nextMessage() error {
	kind, message, err := c.ws.Reader(context.Background())
	switch {
	case err == nil && kind == websocket.MessageBinary:
		c.message = message
		return nil
	case err == nil:
		return errors.New("ws: the peer sent a text message, and not a binary one")
	case errors.Is(err, io.EOF) || websocket.CloseStatus(err) != -1:
		return io.EOF
	}
	return err
}

func (c *conn) Write(p []byte) (int, error) {
	for n := 0; n < len(p); n += maxChunk {
		if err := c.ws.Write(context.Background(), websocket.MessageBinary, p[n:min(n+maxChunk, len(p))]); err != nil {
			return n, err
		}
	}
	return len(p), nil
}

// Close skips the closing handshake of WebSocket, which waits for the peer. A
// session has a last frame of its own, so a stream that was cut short is noticed.
func (c *conn) Close() (err error) {
	c.closeOnce.Do(func() {
		err = c.ws.CloseNow()
		close(c.closed)
	})
	return err
}

func (c *conn) Authorize(role string) error {
	if c.authorize == nil {
		return nil
	}
	return c.authorize(c.peer, role)
}

func (c *conn) RemoteAddr() net.Addr      { return c.peer.Addr }
func (c *conn) TLS() *tls.ConnectionState { return c.peer.TLS }

func (c *conn) Reusable() bool       { return time.Now().Before(c.reuseUntil) }
func (c *conn) Underlying() net.Conn { return c.socket }

// parseAddr returns the address that net/http has given as text. That is usually an
// IP address and a port, but middleware may have replaced it with anything.
func parseAddr(text string) net.Addr {
	if addr, err := netip.ParseAddrPort(text); err == nil {
		return net.TCPAddrFromAddrPort(addr)
	}
	return textAddr(text)
}

type textAddr string

func (textAddr) Network() string  { return "ws" }
func (a textAddr) String() string { return string(a) }
