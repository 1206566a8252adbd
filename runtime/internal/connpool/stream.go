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
	// Reusable reports whether the transport allows another session on the connection.
	Reusable() bool
	// Underlying returns the connection that it runs on, or nil if that is not known.
	Underlying() net.Conn
}

// A connection is a Stream with what outlasts a session.
type connection struct {
	Stream
	history  capability.History
	hasInput func() bool // from inputProbe; nil unless this process has dialled
}

// History implements [capability.HistoryOf].
func (c *connection) History() *capability.History { return &c.history }
