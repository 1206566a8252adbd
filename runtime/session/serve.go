package session

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"
)

// Serve plays one role in each session that others open, until ctx is done or l
// is closed. It then lets the sessions under way finish (see [WithShutdownGrace]),
// closes l, and returns nil. A session that fails goes to [WithErrorHandler],
// and leaves the others running. It is for generated code.
func Serve(ctx context.Context, p *Protocol, role int, l Listener, fn Func, opts ...Option) error {
	if l != nil {
		defer l.Close()
	}
	c, err := prepare(p, role, l, fn, opts)
	if err != nil {
		return err
	}
	srv := &server{config: c, protocol: p, role: role, listener: l, fn: fn, nodes: map[sessionKey]*node{}}
	// The sessions outlive ctx by the grace, and so does accepting: a session
	// that has only just opened still needs its other roles to dial in.
	srv.ctx, srv.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	acceptDone := make(chan struct{})
	go func() {
		defer close(acceptDone)
		err = srv.accept()
	}()
	select {
	case <-ctx.Done():
	case <-acceptDone:
	}
	srv.drain()
	<-acceptDone
	srv.callers.Wait()
	return err
}

// A server is one call of Serve.
type server struct {
	*config
	protocol *Protocol
	role     int
	listener Listener
	fn       Func

	ctx     context.Context // done when the sessions have had their grace
	cancel  context.CancelCauseFunc
	callers sync.WaitGroup // a goroutine for each accepted connection

	mu       sync.Mutex
	nodes    map[sessionKey]*node
	sessions sync.WaitGroup // is added to only under mu, and before draining
	draining bool
}

// A sessionKey identifies a node of a server, which may play several members of a
// family in one session.
type sessionKey struct {
	session string
	member  int
}

var errShutdown = errors.New("its server shut down")

func (srv *server) accept() error {
	for {
		conn, err := srv.listener.Accept(srv.ctx)
		if err != nil {
			if srv.ctx.Err() != nil || errors.Is(err, net.ErrClosed) {
				return nil
			}
			return fmt.Errorf("session %s: serving %s: %w", srv.protocol.Name, srv.protocol.Roles[srv.role].Name, err)
		}
		srv.callers.Go(func() { srv.answer(conn) })
	}
}

// drain turns new sessions away, and gives the others their grace.
func (srv *server) drain() {
	srv.mu.Lock()
	srv.draining = true
	srv.mu.Unlock()
	expired := time.AfterFunc(srv.grace, func() { srv.cancel(errShutdown) })
	defer expired.Stop()
	srv.sessions.Wait()
	srv.cancel(errShutdown)
}
