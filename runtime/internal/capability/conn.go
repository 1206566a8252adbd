// Package capability holds what package session and this module's transports
// and codecs tell each other beyond session's exported interfaces, which can
// gain no methods. Every capability is optional: each function here gives a safe
// answer for a transport or a codec that a user wrote.
package capability

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"time"
)

// ErrLocal is wrapped by an error of Dial or Read whose cause lies in this
// process, such as a connection to NATS that the program has closed. The peer is
// not to blame for it, and dialling again does not help.
var ErrLocal = errors.New("this process's own connection")

// RemoteAddr returns the address of a connection's other end, or nil.
func RemoteAddr(conn io.Closer) net.Addr {
	if c, ok := conn.(interface{ RemoteAddr() net.Addr }); ok {
		return c.RemoteAddr()
	}
	return nil
}

// TLS returns the TLS state of a connection, or nil if it has none. On an
// accepted connection, the state is complete only after the first Read.
func TLS(conn io.Closer) *tls.ConnectionState {
	if c, ok := conn.(interface{ TLS() *tls.ConnectionState }); ok {
		return c.TLS()
	}
	return nil
}

type freshDialKey struct{}

// WithFreshDial returns a context that tells Dial to make a new connection, and
// not to take one from its pool. It is for a retry: the pooled connections may all
// lead to the server that has just turned the session away.
func WithFreshDial(ctx context.Context) context.Context {
	return context.WithValue(ctx, freshDialKey{}, true)
}

// FreshDial reports whether ctx comes from [WithFreshDial].
func FreshDial(ctx context.Context) bool { return ctx.Value(freshDialKey{}) != nil }

// A History is what one end of a connection keeps from one session to the next.
// It belongs to the session that holds the connection, until Release or Close.
type History struct {
	// Released is when the previous session released the connection. It is zero
	// for a new connection. The transport sets it.
	Released time.Time
	// Handshake is whatever package session wants to remember of earlier
	// handshakes. The transport does not look at it.
	Handshake any
	// CloseNotice is what a listener writes when it closes a released connection
	// without passing it to Accept again. It lets a dialler that has just reused
	// the connection know that nothing it sent was acted on. Package session sets
	// it on an accepted connection, before Release.
	CloseNotice []byte
	// Unread holds the first bytes of the next session, if the last one has read them.
	// Package session sets it on an accepted connection, before Release.
	Unread []byte
	// ReadBuffer and WriteBuffer are small, and spare the next session an allocation.
	ReadBuffer, WriteBuffer []byte
}

// HistoryOf returns the history of a connection, or nil if its transport does
// not reuse connections.
func HistoryOf(conn io.Closer) *History {
	if c, ok := conn.(interface{ History() *History }); ok {
		return c.History()
	}
	return nil
}

// KeepListening keeps the listener that accepted conn accepting until release is
// called, even if it is closed meanwhile. A session that has been welcomed needs
// this until its other roles have dialled in.
//
// If the listener is closed before release, onClose is called; it must not block.
// If the listener was closed already, ok is false, and there is nothing to
// release. Calling release again has no effect.
func KeepListening(conn io.Closer, onClose func()) (release func(), ok bool) {
	if c, ok := conn.(interface {
		KeepListening(onClose func()) (release func(), ok bool)
	}); ok {
		return c.KeepListening(onClose)
	}
	return func() {}, true
}
