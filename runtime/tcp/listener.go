package tcp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/connpool"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Listener takes the connections of a served role. It is also the Transport
// with which that role dials the others.
type Listener struct {
	*Transport
	socket    net.Listener
	acceptor  *connpool.Acceptor
	accepting sync.WaitGroup // the goroutine that runs acceptLoop
}

// Listen listens on an address, as host:port.
func Listen(address string, config Config) (*Listener, error) {
	if c := config.TLS; c != nil && len(c.Certificates) == 0 && c.GetCertificate == nil && c.GetConfigForClient == nil {
		return nil, errors.New("tcp: to listen, Config.TLS needs a certificate")
	}
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("tcp: %w", err)
	}
	return NewListener(socket, config), nil
}

// NewListener takes over a socket that is already listening.
func NewListener(socket net.Listener, config Config) *Listener {
	if config.TLS != nil {
		socket = tls.NewListener(socket, config.TLS)
	}
	l := &Listener{Transport: NewTransport(config), socket: socket}
	l.acceptor = connpool.NewAcceptor(l, l.closeSocket)
	l.accepting.Go(l.acceptLoop)
	return l
}

// Addr returns the address that l listens on.
func (l *Listener) Addr() net.Addr { return l.socket.Addr() }

// Replica implements [session.Listener]. It is empty, because an address already
// identifies one process.
func (l *Listener) Replica() string { return "" }

// Accept implements [session.Listener].
func (l *Listener) Accept(ctx context.Context) (session.Conn, error) { return l.acceptor.Accept(ctx) }

// Close stops listening, and closes the connections that are kept for reuse. If a
// session that is being served still waits for its other roles to dial in, that
// happens only when they have, and new sessions are turned away meanwhile.
// Serving closes its listener when it returns.
func (l *Listener) Close() error { return l.acceptor.Close() }

func (l *Listener) closeSocket() error {
	err := l.socket.Close()
	l.accepting.Wait()
	l.Transport.Close()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// acceptPause is the wait after a temporary error, such as a lack of file descriptors.
const acceptPause = 50 * time.Millisecond

// acceptLoop passes new connections to the acceptor, until the socket fails or is closed.
func (l *Listener) acceptLoop() {
	for {
		c, err := l.socket.Accept()
		if err == nil {
			l.acceptor.Offer(&serverConn{conn: conn{c, l.config.Authorize}, stream: c})
		} else if e, ok := err.(interface{ Temporary() bool }); ok && e.Temporary() && l.acceptor.Err() == nil {
			time.Sleep(acceptPause)
		} else {
			l.acceptor.Fail(fmt.Errorf("tcp: %w", err))
			return
		}
	}
}
