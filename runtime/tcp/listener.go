package tcp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Listener takes the connections of a served role. It is also the Transport
// with which that role dials the others.
type Listener struct {
	*Transport
	socket   net.Listener
	incoming chan *accepted

	ctx  context.Context // done, with the reason, once nothing more is accepted
	stop context.CancelCauseFunc

	mu      sync.Mutex // orders additions to workers before Close waits
	workers sync.WaitGroup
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
	l := &Listener{Transport: NewTransport(config), socket: socket, incoming: make(chan *accepted)}
	l.ctx, l.stop = context.WithCancelCause(context.Background())
	l.workers.Go(l.listen)
	return l
}

// Addr returns the address that l listens on.
func (l *Listener) Addr() net.Addr { return l.socket.Addr() }

// Replica implements [session.Listener]. It is empty: an address is one process.
func (l *Listener) Replica() string { return "" }

// Accept implements [session.Listener].
func (l *Listener) Accept(ctx context.Context) (session.Conn, error) {
	select {
	case c := <-l.incoming:
		return c, nil
	case <-l.ctx.Done():
		return nil, context.Cause(l.ctx)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Close stops listening, and closes the connections that are kept for reuse.
// Serving closes its listener when it returns.
func (l *Listener) Close() error {
	l.mu.Lock()
	l.stop(net.ErrClosed)
	l.mu.Unlock()
	err := l.socket.Close()
	l.workers.Wait()
	l.Transport.Close()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// acceptPause is the wait for a file descriptor to come free.
const acceptPause = 50 * time.Millisecond

func (l *Listener) listen() {
	for {
		c, err := l.socket.Accept()
		if err == nil {
			l.offer(l.wrap(c))
		} else if passing, ok := err.(interface{ Temporary() bool }); ok && passing.Temporary() && l.ctx.Err() == nil {
			time.Sleep(acceptPause)
		} else {
			l.stop(fmt.Errorf("tcp: %w", err))
			return
		}
	}
}

func (l *Listener) wrap(c net.Conn) *accepted {
	return &accepted{conn: conn{c, l.config.Authorize}, listener: l, stream: c}
}

func (l *Listener) offer(c *accepted) {
	select {
	case l.incoming <- c:
	case <-l.ctx.Done():
		c.Close()
	}
}

// keep offers a connection again, once its dialler starts another session on it.
func (l *Listener) keep(idle net.Conn) {
	c := l.wrap(idle)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ctx.Err() != nil {
		c.Close()
		return
	}
	l.workers.Go(func() {
		stop := context.AfterFunc(l.ctx, func() { c.Close() })
		if err := c.awaitReuse(); stop() && err == nil {
			l.offer(c)
		} else {
			c.Close()
		}
	})
}
