package session

// This file saves the round trip of the handshake, for a session of two roles whose
// opener begins by sending. If its connection has just carried a session with the same
// build, a welcome is all but certain. So the role starts at once, and the hello waits
// for its first message. That send returns only after the welcome.
//
// If the peer turns the hello away, it has taken nothing, and the message goes to
// whoever welcomes the next one. If it does not answer at all, the session fails.

import (
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// maxEarlyIdle is how long a connection may have been idle. The longer that is,
	// the likelier it has broken unnoticed.
	maxEarlyIdle = time.Second
	// maxEarlyMessage is small enough for a socket's buffer, so that writing the
	// message cannot keep the dialler from reading a refusal.
	maxEarlyMessage = 16 << 10
)

// remember notes the welcome of a peer with the same build, for the next session.
func (d *dialler) remember(w wire.Welcome) {
	if d.history != nil && w.Features.Has(wire.FeatureReuse) {
		d.history.SharedBuild, d.history.MaxEarly = d.link.node.build.Digest, int(min(w.MaxMessage, maxEarlyMessage))
	}
}

// A delayedHello is a hello that waits for the first message. Once the delay has ended,
// the dialler belongs to another goroutine, and may go on to other connections.
type delayedHello struct {
	*dialler
	firstConn *connection.Conn
}

// delayHello reports whether the hello of the attempt under way can wait for the
// role's first message, and arranges that if so. Either that send completes the
// handshake, or DelayEnded does.
func (d *dialler) delayHello() bool {
	l, n, h := d.link, d.link.node, d.history
	if h == nil || h.SharedBuild != n.build.Digest || !n.self.state.Send || time.Since(h.Released) > maxEarlyIdle {
		return false
	}
	if conn := d.conn; conn.DelayHello(d) {
		l.delayed = delayedHello{d, conn}
		return true
	}
	return false
}

// DelayEnded implements [connection.Delayer].
func (d *dialler) DelayEnded() { d.link.node.spawn(func() { d.startAlone(nil) }) }

// transmitFirst is transmit for the first message on a link whose hello was delayed.
func (l *remoteLink) transmitFirst(e *endpoint, message int, next connection.NextMove) (inWindow bool, _ error) {
	hello := l.delayed
	l.delayed = delayedHello{}
	if !hello.firstConn.CancelDelay() {
		return l.transmit(e, message, true)
	}
	p := l.packerFor(e)
	f, err := p.pack(message, nil)
	if err != nil {
		return false, e.fail(err)
	}
	hello.sentEarly = len(f.Body()) <= hello.history.MaxEarly && hello.conn.SendEarly(f, l.window(), next)
	hello.startAlone(nil)
	if err := l.awaitOpen(e); err != nil {
		return false, err
	}
	switch {
	case hello.sentEarly:
		p.recycle(f)
		return l.window() > 0, nil
	case l.differs(): // another process has welcomed the role, and may need other fields
		return l.transmit(e, message, true)
	}
	return l.sendFrame(e, message, f, next)
}
