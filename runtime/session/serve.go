package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// Serve plays one role in each session that others open, until ctx is done or l
// is closed. It then lets the sessions under way finish (see [WithShutdownGrace]),
// closes l, and returns nil. A session that fails goes to [WithErrorHandler],
// and leaves the others running. It is for generated code.
func Serve(ctx context.Context, p *Protocol, role int, l Listener, fn Func, opts ...Option) error {
	if l != nil {
		defer l.Close()
	}
	c, b, err := prepare(p, role, l, fn, opts)
	if err != nil {
		return err
	}
	srv := &server{
		config: c, protocol: p, build: b, role: role, listener: l, replica: l.Replica(), fn: fn,
		closeNotice: wire.Ending{Failure: wire.NewFailure(p.Roles[role].Name, errClosing)}.Frame(),
		pending:     newPendingCallers(c.maxSessions),
		nodes:       map[sessionKey]*node{},
	}
	// The sessions outlive ctx by the grace, and so does accepting: a session
	// that has only just opened still needs its other roles to dial in.
	srv.ctx, srv.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	ctx, srv.shutDown = context.WithCancel(ctx)
	var accepting sync.WaitGroup
	accepting.Go(func() {
		defer srv.shutDown()
		err = try("Accept", srv.accept)
	})
	<-ctx.Done()
	srv.drain()
	accepting.Wait()
	srv.pending.closeAll()
	l.Close() // some callers wait for another session on their connection
	srv.callers.Wait()
	return err
}

// A server is one call of Serve.
type server struct {
	*config
	protocol    *Protocol
	build       *build
	role        int
	listener    Listener
	replica     string
	fn          Func
	closeNotice wire.Frame // tells a dialler that its kept connection is being closed

	shutDown func()          // starts the grace
	ctx      context.Context // done when the sessions have had their grace
	cancel   context.CancelCauseFunc
	callers  sync.WaitGroup // a goroutine for each accepted connection
	pending  *pendingCallers

	mu           sync.Mutex
	nodes        map[sessionKey]*node
	sessions     sync.WaitGroup // is added to only under mu, and before draining
	draining     bool
	reportedFull bool // since the last session was let in
}

// A sessionKey identifies a node of a server, which may play several members of a
// family in one session.
type sessionKey struct {
	session string
	member  int
}

var (
	errShutdown = errors.New("its server shut down")
	errDraining = fmt.Errorf("%w: its server is shutting down", ErrUnavailable)
	errClosing  = fmt.Errorf("%w: its server has closed the connection", ErrUnavailable)
)

func (srv *server) accept() error {
	for {
		stream, err := srv.listener.Accept(srv.ctx)
		if err != nil {
			if srv.ctx.Err() != nil || errors.Is(err, net.ErrClosed) {
				return nil
			}
			return fmt.Errorf("session %s: serving %s: %w", srv.protocol.Name, srv.protocol.Roles[srv.role].Name, err)
		}
		closer := noticeCloser{stream: stream}
		if history := capability.HistoryOf(stream); history != nil {
			closer.notice, history.CloseNotice = history.CloseNotice, srv.closeNotice
		}
		pending := srv.pending.add(srv.ctx, connection.CloseAfter(closer, srv.timeout))
		srv.callers.Go(func() {
			growStack()
			srv.serveCaller(stream, pending)
		})
	}
}

// serveCaller answers a hello. It needs a goroutine of its own, on which it may play the role.
func (srv *server) serveCaller(stream Conn, pending *pendingCaller) {
	c := &caller{stream: stream, frames: connection.NewReader(stream)}
	returned := false
	defer func() {
		if !returned && !c.handedOn { // the user's code has called runtime.Goexit
			stream.Close()
		}
	}()
	srv.answer(c, pending)
	returned = true
}

// A noticeCloser closes a connection whose hello will not be answered. If that has
// carried a session before, a message may have come with the hello, and the notice
// tells the dialler that it was not taken.
type noticeCloser struct {
	stream Conn
	notice []byte // nil for a new connection
}

func (c noticeCloser) Close() error {
	if c.notice != nil {
		deadline := connection.CloseAfter(c.stream, connection.Linger)
		defer deadline.Stop()
		c.stream.Write(c.notice) // if this fails, the dialler has gone
	}
	return c.stream.Close()
}

// drain turns new sessions away, and gives the others their grace.
func (srv *server) drain() {
	srv.mu.Lock()
	srv.draining = true
	srv.mu.Unlock()
	expired := time.AfterFunc(srv.grace, srv.endSessions)
	defer expired.Stop()
	srv.sessions.Wait()
	srv.cancel(errShutdown)
}

// endSessions cancels the sessions under way. It tells each, so that none has to watch
// srv.ctx, which all of them would contend for.
func (srv *server) endSessions() {
	srv.cancel(errShutdown)
	srv.mu.Lock()
	nodes := slices.Collect(maps.Values(srv.nodes))
	srv.mu.Unlock()
	for _, n := range nodes {
		n.failForCancellation()
	}
}

// report passes an error to the handler, whose panic must not end the process.
func (srv *server) report(err error) {
	if failure := try("the error handler", func() error { srv.onError(err); return nil }); failure != nil {
		slog.Error("mpstgen", "error", failure, "reported", err)
	}
}
