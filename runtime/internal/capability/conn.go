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

// A Claimable is an accepted connection for whose next session the server can wait
// by itself. That saves the thread switches of going through Accept.
type Claimable interface {
	// Claim reports whether the connection came straight from the listener. It did not
	// if that is a user's wrapper, whose Accept must see every session. If it did,
	// AwaitReuse must be called once the session has released or closed the connection.
	Claim(listener io.Closer) bool
	// AwaitReuse waits for the first bytes of another session. If they are complete, it
	// reports true, and the caller holds the connection as if Accept had returned it.
	// Otherwise the connection is closed, or goes to Accept. Closing the listener ends
	// the wait.
	AwaitReuse(complete func(first []byte) bool) bool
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
