package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A caller is a connection whose hello fits the server's protocol.
type caller struct {
	wire.Hello
	stream Conn
	frames *wire.Reader

	sizes            []int
	opener, from, to roleID
	invitation       bool // or else it comes from another role of a session under way
}

// answer reads a hello. If that is an invitation, it plays the session.
func (srv *server) answer(stream Conn) {
	c := caller{stream: stream, frames: wire.NewReader(stream)}
	stop := context.AfterFunc(srv.ctx, func() { stream.Close() })
	deadline := connection.CloseAfter(stream, srv.timeout)
	f, err := c.frames.Read()
	inTime, serving := deadline.Stop(), stop()
	if !inTime || !serving || err != nil && !errors.Is(err, ErrRefused) {
		// Health checks and port scans connect and say nothing.
		stream.Close()
		return
	}
	if err == nil {
		err = srv.identify(&c, f)
	}
	if err == nil && c.invitation {
		err = srv.host(c)
	} else if err == nil {
		err = srv.introduce(c)
	}
	if err != nil {
		srv.refuse(stream, err)
	}
}

// refuse sends an ending in place of a welcome, and closes the stream.
func (srv *server) refuse(stream Conn, cause error) {
	role := srv.protocol.Roles[srv.role].Name
	end := wire.Ending{Failure: wire.NewFailure(role, cause)}
	if lost, ok := cause.(connection.Refusal); ok {
		end = lost.Ending // the session has given the caller up
	} else if errors.Is(cause, ErrRefused) {
		srv.onError(fmt.Errorf("session %s: a caller of %s: %w", srv.protocol.Name, role, cause))
	}
	deadline := connection.CloseAfter(stream, min(connection.Linger, srv.timeout))
	stream.Write(end.Frame())
	connection.Discard(stream)
	if deadline.Stop() {
		stream.Close()
	}
}

// identify fills in c from its first frame, or returns why the caller is refused.
func (srv *server) identify(c *caller, f wire.Frame) (err error) {
	p, codec := srv.protocol, srv.listener.Codec().Name()
	if c.Hello, err = wire.ParseHello(f); err != nil {
		return err
	}
	if c.Fingerprint != p.Fingerprint {
		return wire.Refusef("the protocols differ: the caller has %.80q with fingerprint %.12q, and the server %q with %.12q",
			c.Protocol, c.Fingerprint, p.Name, p.Fingerprint)
	}
	if c.Codec != codec {
		return wire.Refusef("the codecs differ: the caller has %.80q, and the server %q", c.Codec, codec)
	}
	if err := p.checkFeatures(c.Features); err != nil {
		return err
	}
	if c.sizes, err = p.familySizes(func(family string) int { return c.Families[family] }); err != nil {
		return wire.Refusef("%w", err)
	}
	var ok bool
	if c.from, ok = p.findRole(c.sizes, c.From); !ok {
		return wire.Refusef("the caller would play %.80q, which is no role of the session", c.From)
	}
	if err := c.stream.Authorize(p.Roles[c.from.role].Name); err != nil {
		return wire.Refusef("the caller may not play %s: %w", c.From, err)
	}
	if c.to, ok = p.findRole(c.sizes, c.To); !ok || c.to.role != srv.role {
		return wire.Refusef("the caller wants %.80q, and the server plays %s", c.To, p.Roles[srv.role].Name)
	}
	if c.opener, ok = p.findRole(c.sizes, c.Opener); !ok {
		return wire.Refusef("the caller's opener is %.80q, which is no role of the session", c.Opener)
	}
	if c.to == c.from || c.to == c.opener {
		return errTaken(c.To)
	}
	c.invitation = c.from == p.inviterOf(c.to.role, c.opener)
	return nil
}

// host plays the session of an invitation, or returns why not.
func (srv *server) host(c caller) error {
	key := sessionKey{c.Session, c.to.member}
	n, err := srv.addNode(key, c)
	if err != nil {
		return err
	}
	defer srv.sessions.Done()
	inviter, err := n.accept(c, srv.listener.Replica())
	connect := func() { n.join(inviter) }
	if err != nil {
		c.stream.Close()
		connect = func() { inviter.blame(err) }
	}
	// The place is free before the opener returns, and may ask for another.
	err = n.run(connect, srv.fn, func() {
		srv.mu.Lock()
		defer srv.mu.Unlock()
		delete(srv.nodes, key)
	})
	if err != nil {
		srv.onError(err)
	}
	return nil
}

// addNode reserves a place for the session of an invitation.
func (srv *server) addNode(key sessionKey, c caller) (*node, error) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	switch {
	case srv.nodes[key] != nil:
		return nil, errTaken(c.To)
	case srv.draining:
		return nil, fmt.Errorf("%w: its server is shutting down", ErrUnavailable)
	case len(srv.nodes) >= srv.maxSessions:
		return nil, wire.Refusef("the server is at its limit of %d sessions", srv.maxSessions)
	}
	n := newNode(newSession(srv.ctx, srv.protocol, c.sizes, srv.config), srv.listener, c.to, c.opener, c.Session)
	srv.nodes[key] = n
	srv.sessions.Add(1)
	return n, nil
}

// introduce hands a connection from another invited role to its session. It waits for
// the session's start, so that no message is held for a session that has not begun.
func (srv *server) introduce(c caller) error {
	srv.mu.Lock()
	n := srv.nodes[sessionKey{c.Session, c.to.member}]
	srv.mu.Unlock()
	if n == nil {
		return errNoSession
	}
	if _, ok := n.topology.find(c.From); !ok || c.opener != n.topology.opener {
		return wire.Refusef("the caller and the server disagree on who is in the session")
	}
	if c.from == c.opener || !n.topology.dials(c.from.role, srv.role) {
		return errTaken(c.From)
	}
	if !n.awaitStarted() {
		return errNoSession
	}
	l, err := n.accept(c, "")
	if err == nil {
		n.open(l)
	}
	return err
}
