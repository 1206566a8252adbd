// Package connpool reuses connections from one session to the next, for the
// transports that dial addresses: tcp and ws.
//
// A connection carries one session at a time. When the session releases it, the
// dialling end puts it in a [Pool]. The accepting end gives it to its [Acceptor],
// which accepts it again when the next session's first bytes arrive.
package connpool

import (
	"crypto/tls"
	"io"
	"net"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
)

// A Stream is a connection as its transport made it. Read, Write, Close and
// Authorize are as in session.Conn.
type Stream interface {
	io.ReadWriteCloser
	Authorize(role string) error
	RemoteAddr() net.Addr
	// TLS returns nil if the connection has no TLS.
	TLS() *tls.ConnectionState
	// Reusable reports whether the connection, while it is idle, is fit for
	// another session. It does not block.
	Reusable() bool
}

// A connection is a Stream with what outlasts a session.
type connection struct {
	Stream
	history capability.History
	expiry  *time.Timer // closes the connection if it stays idle; nil before its first release
}

// History implements [capability.HistoryOf].
func (c *connection) History() *capability.History { return &c.history }

// startIdling notes that a session has released c, and has expire called after d.
// Every call for one connection must pass an equivalent function.
func (c *connection) startIdling(d time.Duration, expire func(*connection)) {
	c.history.Released = time.Now()
	if c.expiry == nil {
		c.expiry = time.AfterFunc(d, func() { expire(c) })
	} else {
		c.expiry.Reset(d)
	}
}
