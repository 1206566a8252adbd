package session

import (
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/compat"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A caller is a connection whose hello fits the server's protocol.
type caller struct {
	wire.Hello
	stream Conn
	frames wire.Reader
	// handedOn is set once another goroutine is responsible for the stream.
	handedOn bool

	sizes            []int
	opener, from, to roleID
	invitation       bool // or else it comes from another role of a session under way
	process          compat.Process
	version          int // that the server speaks to it
}

// answer reads a hello. If that is an invitation, it plays the session. Pending is nil
// if the hello has arrived already.
func (srv *server) answer(c *caller, pending *pendingCaller) {
	stream := c.stream
	var f wire.Frame
	err := try("the connection", func() (err error) {
		f, err = c.frames.Read() // a TLS handshake calls the user's code
		return err
	})
	if pending != nil && !srv.pending.remove(pending) {
		return
	}
	if _, panicked := err.(panicked); panicked {
		srv.reportCaller(stream, err)
	}
	if err != nil && !errors.Is(err, ErrRefused) {
		// Health checks and port scans connect and say nothing.
		stream.Close()
		return
	}
	if err == nil {
		err = srv.identify(c, f)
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
	switch cause := cause.(type) {
	case connection.Refusal:
		end = cause.Ending // the session has given the caller up
	case retryError:
		end.Detail = cause.detail
	case deniedError:
		end.Failure = srv.describeFailure(role, cause)
	}
	if errors.Is(cause, ErrRefused) && end.LostBy == "" {
		srv.reportCaller(stream, cause)
	}
	deadline := connection.CloseAfter(stream, min(connection.Linger, srv.timeout))
	stream.Write(end.Frame())
	connection.Discard(stream)
	if deadline.Stop() {
		stream.Close()
	}
}

func (srv *server) reportCaller(stream Conn, cause error) {
	who := "a caller of " + srv.protocol.Roles[srv.role].Name
	if addr := capability.RemoteAddr(stream); addr != nil {
		who += " from " + wire.Printable(addr.String())
	}
	srv.report(fmt.Errorf("session %s: %s: %w", srv.protocol.Name, who, cause))
}

// A retryError turns a caller away for a reason that it can act on.
type retryError struct {
	detail wire.Detail
	reason string
}

func (e retryError) Error() string { return "unavailable: " + e.reason }
func (e retryError) Unwrap() error { return ErrUnavailable }

// A deniedError is a refusal by Authorize, and so holds the user's own error.
type deniedError struct{ error }

func (e deniedError) Unwrap() error { return e.error }

// identify fills in c from its first frame, or returns why the caller is refused.
func (srv *server) identify(c *caller, f wire.Frame) (err error) {
	p := srv.protocol
	if c.Hello, err = srv.build.memo.ParseHello(f); err != nil {
		return err
	}
	build := srv.build.peerBuild(c.Build, c.Fingerprint)
	if build == nil {
		return retryError{wire.DetailDescribe, "the server has another build, and needs the caller's description"}
	}
	if !compat.Related(build, srv.build.Build) {
		return wire.ProtocolsDiffer(c.Protocol, build.Fingerprint(), p.Name, p.Fingerprint)
	}
	if c.Codec != srv.build.codec {
		return wire.Refusef("the codecs differ: the caller has %.80q, and the server %q", c.Codec, srv.build.codec)
	}
	if err := p.checkFeatures(c.Features); err != nil {
		return err
	}
	if err := checkMetadata(c.Metadata); err != nil {
		return err
	}
	if err := srv.findRoles(c); err != nil {
		return err
	}
	c.process = p.process(c.from.role, build)
	spoken, err := compat.Connect(c.process, p.process(srv.role, srv.build.Build))
	c.version = spoken.Acceptor
	return err
}

// findRoles fills in who is in the caller's session, and whom the caller plays.
func (srv *server) findRoles(c *caller) (err error) {
	p := srv.protocol
	if c.sizes, err = p.familySizes(func(family string) int { return c.Families[family] }); err != nil {
		return wire.Refusef("%w", err)
	}
	var ok bool
	if c.from, ok = p.findRole(c.sizes, c.From); !ok {
		return wire.Refusef("the caller would play %.80q, which is no role of the session", c.From)
	}
	if err := authorize(c.stream, p.Roles[c.from.role].Name); err != nil {
		return deniedError{wire.Refusef("the caller may not play %s: %w", c.From, err)}
	}
	if c.to, ok = p.findRole(c.sizes, c.To); !ok || c.to.role != srv.role {
		return wire.Refusef("the caller wants %.80q, and the server plays %s", c.To, p.Roles[srv.role].Name)
	}
	if c.opener, ok = p.findRole(c.sizes, c.Opener); !ok {
		return wire.Refusef("the caller's opener is %.80q, which is no role of the session", c.Opener)
	}
	if c.to == c.from || c.to == c.opener {
		return wire.RoleTaken(c.To)
	}
	c.invitation = c.from == p.inviterOf(c.to.role, c.opener)
	return nil
}

// introduce hands a connection from another invited role to its session. It waits for
// the session's start, so that no message is held for a session that has not begun.
func (srv *server) introduce(c *caller) error {
	srv.mu.Lock()
	n := srv.nodes[sessionKey{c.Session, c.to.member}]
	srv.mu.Unlock()
	if n == nil {
		return errNoSession
	}
	t := &n.topology
	if _, ok := t.find(c.From); !ok || c.opener != t.opener {
		return wire.Refusef("the caller and the server disagree on who is in the session")
	}
	l := n.link(c.from)
	if l.callerWaits.Swap(true) {
		return fmt.Errorf("%w: another hello from %s waits for the session to start", ErrUnavailable, c.From)
	}
	started := n.await(n.link(srv.protocol.inviterOf(srv.role, t.opener)).opened.done())
	l.callerWaits.Store(false)
	if !started {
		return errNoSession
	}
	if c.from == c.opener || !t.dials(c.from.role, srv.role) {
		return wire.RoleTaken(c.From)
	}
	if err := n.admitPeer(c.process); err != nil {
		return err
	}
	if _, err := n.accept(c, ""); err != nil {
		return err
	}
	n.open(l)
	return nil
}
