package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// beats is the number of pings in a timeout.
	beats = 8
	// linger bounds the wait for a peer to hear of a failure. Closing sooner
	// could lose the ending, and the peer would then blame this role.
	linger = 500 * time.Millisecond
	// lostLinger takes its place for a peer that is unlikely to answer.
	lostLinger = 10 * time.Millisecond
)

var ping = frame(appendFrame(nil, pingFrame, nil))

// newRemote returns a link with its lock held, and its timers running.
func newRemote(n *node, peer seat, conn Conn, frames *frameReader) *remote {
	l := &remote{node: n, peer: peer, name: n.nameOf(peer), conn: conn, frames: frames, tending: true}
	l.changed.L = &l.mu
	frames.maxMessage = n.maxMessage
	l.mu.Lock()
	l.tender = time.AfterFunc(tendDelay, l.tend)
	l.heart = time.AfterFunc(l.pulse(), l.beat)
	return l
}

// agree completes the handshake.
func (l *remote) agree(theirs welcome) {
	l.welcomed, l.theirs = true, theirs
	l.heart.Reset(l.pulse())
}

// pulse returns the time between beats, which suits the less patient end.
func (l *remote) pulse() time.Duration {
	timeout := l.node.timeout
	if l.welcomed {
		timeout = min(timeout, max(minTimeout, time.Duration(l.theirs.TimeoutMillis)*time.Millisecond))
	}
	return timeout / beats
}

// beat pings the peer, and gives it up if it has been silent for too long. It
// counts beats and not time, so a process that was itself frozen blames nobody.
func (l *remote) beat() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.hangingUp || l.stopped {
		return
	}
	pulse := l.pulse()
	if l.heard {
		l.heard, l.silence = false, 0
	} else if l.silence += pulse; l.silence+2*pulse > l.node.timeout {
		l.stop(fmt.Errorf("%w: silent for %v", ErrPeerLost, l.node.timeout))
		return
	}
	if l.welcomed && len(l.out) == 0 {
		l.queue(ping)
		l.flushSoon()
	}
	l.heart.Reset(pulse)
}

// hangUp trades endings with the peer, and gives up the connection. When it
// returns, no goroutine is using that.
func (l *remote) hangUp(end ending) {
	last, success := controlFrame(endFrame, end), end.Code == ""
	l.mu.Lock()
	l.hangingUp = true
	l.changed.Broadcast()
	l.heart.Stop()
	l.tender.Stop()

	patience := l.node.timeout
	if errors.Is(l.stoppedBy, ErrPeerLost) || end.Role == l.name && errors.Is(end.cause(), ErrPeerLost) {
		patience = lostLinger
	} else if !success {
		patience = min(patience, linger)
	}
	closer := closeAfter(l.conn, patience)
	if success {
		defer context.AfterFunc(l.node.ctx, func() { closer.reset(linger) })()
	}

	never := func() bool { return false }
	if success && !l.dialled {
		// The dialler may reuse the connection once it has this ending, so by
		// then this end must have read its last.
		l.readUntil(never)
	}
	if l.turnedAway == nil {
		l.queue(last)
	}
	ended := !l.muted
	l.muted = true
	l.flushSoon()
	l.readUntil(never)
	for l.reading || l.writing {
		l.changed.Wait()
	}
	stoppedBy := l.stoppedBy
	l.mu.Unlock()

	if l.welcomed && errors.Is(stoppedBy, ErrRefused) {
		discard(l.conn)
	}
	if !closer.stop() {
		return
	}
	if success && ended && stoppedBy == nil && len(l.frames.unread) == 0 {
		l.conn.Release()
	} else {
		l.conn.Close()
	}
}

// discard reads until the connection ends. To close a socket with unread input
// resets it, and the peer may then lose the refusal that it was sent.
func discard(conn Conn) { io.Copy(io.Discard, conn) }

// A deadline closes a connection, which ends the reads and writes on it.
type deadline struct {
	timer  *time.Timer
	closed chan struct{}
}

func closeAfter(conn Conn, d time.Duration) deadline {
	closed := make(chan struct{})
	return deadline{time.AfterFunc(d, func() {
		defer close(closed)
		conn.Close()
	}), closed}
}

// reset moves a deadline that has neither passed nor been stopped.
func (d deadline) reset(from time.Duration) {
	if d.timer.Stop() {
		d.timer.Reset(from)
	}
}

// stop reports whether the connection is still open.
func (d deadline) stop() bool {
	if d.timer.Stop() {
		return true
	}
	<-d.closed
	return false
}
