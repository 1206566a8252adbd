package session

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/compat"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// The pause between two dials doubles from minPause to maxPause.
	minPause = time.Millisecond
	maxPause = 250 * time.Millisecond

	// A full server is dialled again, since the next dial may reach another replica.
	// That ends after fullPatience: an overload must reach the caller soon, and two
	// sessions may each hold the last place at a server that the other needs.
	fullPatience = 2 * time.Second
	maxFullPause = 50 * time.Millisecond
)

// A dialler gets a link a connection that the peer has welcomed. It tries until the
// peer is there, so that processes may start and restart in any order.
type dialler struct {
	link       *remoteLink
	address    Peer
	invitation bool
	began      time.Time
	patience   time.Duration // for how long after that to try

	// The next hello depends on the answers to earlier ones.
	fingerprint string
	describe    bool
	failed      bool      // some attempt has
	unanswered  bool      // a server may still hold an earlier hello
	fullSince   time.Time // zero unless the last answer was that the server is full

	// The attempt under way.
	conn      *connection.Conn // nil between attempts
	history   *capability.History
	sentEarly bool // the start and a message have followed the hello
}

// newDialler returns the dialler of a link. An empty replica stands for any.
func (n *node) newDialler(l *remoteLink, replica string) *dialler {
	return &dialler{
		link:        l,
		address:     Peer{n.protocol.Roles[l.peer.role].Name, l.peer.member, replica},
		invitation:  n.protocol.inviterOf(l.peer.role, n.topology.opener) == n.id,
		began:       time.Now(),
		patience:    n.connectTimeout,
		fingerprint: n.guessFingerprint(l.peer.role),
		describe:    n.build.hints[l.peer.role].needsDescription(),
	}
}

// dial makes attempts until one is welcomed. If none is, then the session has failed
// or the peer is lost.
func (d *dialler) dial() (wire.Welcome, bool) { return d.finish(d.connect()) }

// finish is dial after a first call of connect, whose error it is given.
func (d *dialler) finish(err error) (w wire.Welcome, ok bool) {
	l := d.link
	why := errNoAnswer
	for pause := minPause; ; pause = min(2*pause, maxPause) {
		if err == nil {
			w, err = d.conn.AwaitWelcome()
		}
		if err == nil {
			return w, l.check(d.welcomed(w))
		}
		var again bool
		if again, err = d.review(err); !again {
			return w, l.check(err)
		}
		if err != errNoAnswer {
			why = err
		}
		if d.conn != nil {
			l.node.detach(l, err)
		}
		d.conn, d.failed, d.sentEarly = nil, true, false
		if !d.fullSince.IsZero() {
			pause = min(pause, maxFullPause)
		}
		if n := l.node; !d.invitation && n.lossOf(n.topology.opener) != nil {
			// The peer had joined the session, and may have left it. With the opener
			// lost, nobody would pass that on.
			d.patience = min(d.patience, n.timeout/4)
		}
		select {
		case <-time.After(min(pause, d.patience-time.Since(d.began))):
		case <-l.ctx.Done():
			return w, false
		}
		if time.Since(d.began) >= d.patience {
			return w, l.check(fmt.Errorf("not reached in %v: %w", d.patience, why))
		}
		err = d.connect()
	}
}

// check blames the peer for an error of the handshake, and reports whether there was none.
func (l *remoteLink) check(err error) bool {
	if err != nil && !errors.Is(err, connection.ErrClosed) {
		l.blame(err)
	}
	return err == nil
}

var errNoAnswer = fmt.Errorf("%w: no answer", ErrUnavailable)

// connect begins an attempt: it dials, and queues the hello.
func (d *dialler) connect() error {
	l, n := d.link, d.link.node
	if l.ctx.Err() != nil {
		return connection.ErrClosed
	}
	returned := false
	defer func() {
		if !returned {
			l.blame(fmt.Errorf("the transport %w", errGoexit))
		}
	}()
	stream, err := d.openStream()
	returned = true
	if err != nil {
		return err
	}
	h := d.hello()
	d.history = capability.HistoryOf(stream)
	if d.conn, err = n.attach(l, func(c connection.Config) *connection.Conn { return connection.Dial(stream, c, h) }); err != nil {
		stream.Close()
		return connection.ErrClosed
	}
	return nil
}

// openStream asks the transport for a connection to a process that may play the peer.
func (d *dialler) openStream() (Conn, error) {
	l, n := d.link, d.link.node
	limited := &dialContext{Context: l.ctx, deadline: d.began.Add(d.patience)}
	defer limited.cancel()
	var ctx context.Context = limited
	if d.failed {
		ctx = capability.WithFreshDial(ctx)
	}
	var stream Conn
	err := try("Dial", func() (err error) {
		stream, err = n.transport.Dial(ctx, d.address)
		return err
	})
	// A transport may see the deadline just before the context does.
	if err != nil && (ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded)) {
		return nil, errNoAnswer
	} else if err != nil {
		return nil, err
	}
	if err := authorize(stream, d.address.Role); err != nil {
		stream.Close()
		return nil, wire.Refusef("the process at its address may not play it: %w", err)
	}
	return stream, nil
}

func (d *dialler) hello() wire.Hello {
	n := d.link.node
	h := wire.Hello{
		Version:     wire.Version,
		Protocol:    n.protocol.Name,
		Fingerprint: d.fingerprint,
		Codec:       n.build.codec,
		Session:     n.identifier(),
		Opener:      n.protocol.nameOf(n.topology.opener),
		From:        n.self.name,
		To:          d.link.name,
		Limits:      wire.NewLimits(n.timeout, n.maxMessage),
		Features:    n.protocol.requiredFeatures(),
		Build:       n.build.announce(d.describe),
	}
	for i, r := range n.protocol.Roles {
		if r.Family {
			if h.Families == nil {
				h.Families = map[string]int{}
			}
			h.Families[r.Name] = n.sizes[i]
		}
	}
	if d.invitation {
		h.SetDeadline(n.ctx)
		h.Metadata = n.metadata
		if !n.protocol.tracksEnds() {
			h.Features = wire.OnlyReuse
		}
	}
	return h
}

// welcomed settles what the link speaks, or returns why it cannot be used.
func (d *dialler) welcomed(w wire.Welcome) error {
	l, n := d.link, d.link.node
	if err := n.protocol.checkFeatures(w.Features); err != nil {
		return err
	}
	if l.build = n.build.peerBuild(w.Build, d.fingerprint); l.build == nil {
		return wire.Refusef("it has another build, and does not describe it")
	}
	if !l.differs() {
		d.remember(w)
		return nil
	}
	if l.build.Described() {
		n.build.hints[l.peer.role].differed.Store(new(time.Now()))
	}
	spoken, err := compat.Connect(n.protocol.process(n.id.role, n.build.Build), l.process())
	l.layouts = n.protocol.layouts(spoken.Dialler)
	return err
}

// review decides whether to try again after an attempt has failed, and prepares the
// next one. It returns the error to report otherwise.
func (d *dialler) review(err error) (again bool, _ error) {
	wasFullSince := d.fullSince
	d.fullSince = time.Time{}
	if refusal, ok := err.(connection.Refusal); ok {
		return d.reviewRefusal(refusal.Ending, wasFullSince)
	}
	reason := strings.TrimPrefix(strings.TrimPrefix(err.Error(), "unavailable: "), "peer lost: ")
	switch {
	case d.conn == nil:
		return errors.Is(err, ErrUnavailable), err
	case !errors.Is(err, ErrUnavailable) && !errors.Is(err, ErrPeerLost):
		return false, err
	case d.sentEarly:
		// Only an answer could show that the message was not taken.
		return false, fmt.Errorf("%w: it has not answered the first message: %v", ErrPeerLost, reason)
	}
	d.unanswered = true
	return true, fmt.Errorf("%w: %v", ErrUnavailable, reason)
}

// reviewRefusal is review for an ending that came in place of a welcome. Whatever it
// says, the peer has taken no message.
func (d *dialler) reviewRefusal(end wire.Ending, fullSince time.Time) (again bool, _ error) {
	l, n := d.link, d.link.node
	hint, cause := &n.build.hints[l.peer.role], end.Cause(n.sentinels...)
	switch {
	case end.LostBy != "": // the peer has given this role up already
		if err := l.PeerEnded(end); err != nil {
			return false, err
		}
		return false, connection.ErrClosed
	case end.IsFull():
		if d.fullSince = fullSince; fullSince.IsZero() {
			d.fullSince = time.Now()
		}
		return time.Since(d.fullSince) < fullPatience, fullError{cause}
	case end.Detail == wire.DetailDescribe:
		d.describe = true
		hint.differed.Store(new(time.Now()))
		return true, cause
	case errors.Is(cause, ErrUnavailable):
		return true, cause
	case !errors.Is(cause, ErrRefused), d.unanswered && end.IsTaken():
		return true, fmt.Errorf("%w: %v", ErrUnavailable, cause)
	}
	for _, v := range n.build.Versions {
		if v.Fingerprint != d.fingerprint && end.AsksFor(v.Fingerprint) {
			if err := n.checkUndescribed(l.peer.role, v.Fingerprint); err != nil {
				return false, err
			}
			d.fingerprint = v.Fingerprint
			hint.fingerprint.Store(&v.Fingerprint)
			return true, cause
		}
	}
	return false, cause
}

// A fullError reports a server at its limit of sessions. It is both a refusal and
// a reason to try again later.
type fullError struct{ error }

func (e fullError) Unwrap() []error { return []error{ErrRefused, ErrUnavailable} }
