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
	srv := &server{config: c, protocol: p, role: role, listener: l, fn: fn, nodes: map[booking]*node{}}
	// The sessions outlive ctx by the grace, and so does accepting: a session
	// that has only just opened still needs its other roles to dial in.
	srv.ctx, srv.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	deaf := make(chan struct{})
	go func() {
		defer close(deaf)
		err = srv.accept()
	}()
	select {
	case <-ctx.Done():
	case <-deaf:
	}
	srv.drain()
	<-deaf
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
	nodes    map[booking]*node
	sessions sync.WaitGroup // is added to only under mu, and before draining
	draining bool
}

// A booking is a seat in a session. One server may hold several of a family.
type booking struct {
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

// answer reads a hello. If that is an invitation, it plays the session.
func (srv *server) answer(conn Conn) {
	frames := &frameReader{source: conn}
	stop := context.AfterFunc(srv.ctx, func() { conn.Close() })
	closer := closeAfter(conn, srv.timeout)
	f, err := frames.read()
	if open, serving := closer.stop(), stop(); !open || !serving || err != nil && !errors.Is(err, ErrRefused) {
		// Health checks and port scans connect and say nothing.
		conn.Close()
		return
	}
	var c caller
	if err == nil {
		c, err = srv.identify(conn, f)
	}
	if err == nil && c.From == c.Opener {
		err = srv.host(c, conn, frames)
	} else if err == nil {
		err = srv.introduce(c, conn, frames)
	}
	if err != nil {
		srv.refuse(conn, err)
	}
}

func (srv *server) refuse(conn Conn, cause error) {
	role := srv.protocol.Roles[srv.role].Name
	if errors.Is(cause, ErrRefused) {
		srv.onError(fmt.Errorf("session %s: a caller of %s: %w", srv.protocol.Name, role, cause))
	}
	closer := closeAfter(conn, min(linger, srv.timeout))
	conn.Write(controlFrame(endFrame, endingOf(role, cause)))
	discard(conn)
	if closer.stop() {
		conn.Close()
	}
}

// A caller is a hello that fits the server's protocol.
type caller struct {
	hello
	sizes    []int
	from, to seat
}

func (srv *server) identify(conn Conn, f frame) (c caller, err error) {
	p, codec := srv.protocol, srv.listener.Codec().Name()
	if c.hello, err = parseHello(f); err != nil {
		return c, err
	}
	if c.Fingerprint != p.Fingerprint {
		return c, refusef("the protocols differ: the caller has %.80q with fingerprint %.12q, and the server %q with %.12q",
			c.Protocol, c.Fingerprint, p.Name, p.Fingerprint)
	}
	if c.Codec != codec {
		return c, refusef("the codecs differ: the caller has %.80q, and the server %q", c.Codec, codec)
	}
	if c.sizes, err = p.familySizes(func(family string) int { return c.Families[family] }); err != nil {
		return c, refusef("%w", err)
	}
	var ok bool
	if c.from, ok = p.findSeat(c.sizes, c.From); !ok {
		return c, refusef("the caller would play %.80q, which is no role of the session", c.From)
	}
	if err := conn.Authorize(p.Roles[c.from.role].Name); err != nil {
		return c, refusef("the caller may not play %s: %w", c.From, err)
	}
	if c.to, ok = p.findSeat(c.sizes, c.To); !ok || c.to.role != srv.role {
		return c, refusef("the caller wants %.80q, and the server plays %s", c.To, p.Roles[srv.role].Name)
	}
	if c.from == c.to {
		return c, errTaken(c.From)
	}
	return c, nil
}

// host plays the session of an invitation, or returns why not.
func (srv *server) host(c caller, conn Conn, frames *frameReader) error {
	key := booking{c.Session, c.to.member}
	n, err := srv.book(key, c)
	if err != nil {
		return err
	}
	defer srv.sessions.Done()
	if err := n.admit(c.from, conn, frames, c.terms, srv.listener.Replica()); err != nil {
		conn.Close()
		n.blame(c.from, err)
	}
	// The seat is free before the opener returns, and may ask for another.
	err = n.run(n.join, srv.fn, func() {
		srv.mu.Lock()
		defer srv.mu.Unlock()
		delete(srv.nodes, key)
	})
	if err != nil {
		srv.onError(err)
	}
	return nil
}

func (srv *server) book(key booking, c caller) (*node, error) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	switch {
	case srv.nodes[key] != nil:
		return nil, errTaken(c.To)
	case srv.draining:
		return nil, fmt.Errorf("%w: its server is shutting down", ErrUnavailable)
	case len(srv.nodes) >= srv.maxSessions:
		return nil, refusef("the server is at its limit of %d sessions", srv.maxSessions)
	}
	n := newNode(newSession(srv.ctx, srv.protocol, c.sizes, srv.config), srv.listener, c.to, c.Session, c.Opener)
	srv.nodes[key] = n
	srv.sessions.Add(1)
	return n, nil
}

// introduce hands a connection from another invited role to its session.
func (srv *server) introduce(c caller, conn Conn, frames *frameReader) error {
	srv.mu.Lock()
	n := srv.nodes[booking{c.Session, c.to.member}]
	srv.mu.Unlock()
	if n == nil {
		return errNoSession
	}
	if _, ok := n.seatNamed(c.From); !ok || c.Opener != n.opener {
		return refusef("the caller and the server disagree on who is in the session")
	}
	if c.From == n.opener || !srv.protocol.dials(c.from.role, srv.role) {
		return errTaken(c.From)
	}
	return n.admit(c.from, conn, frames, c.terms, "")
}
