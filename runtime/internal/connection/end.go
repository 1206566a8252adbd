package connection

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// Linger bounds the wait for a peer to hear of a failure. Closing sooner could
	// lose the ending, and the peer would then blame this role.
	Linger = 500 * time.Millisecond
	// lostLinger bounds the wait for a peer that is unlikely to answer.
	lostLinger = 10 * time.Millisecond
)

// End sends the ending, waits for the peer's, and then closes the stream, or
// releases it for another session. It must be called exactly once. When it returns,
// no goroutine uses the stream. On a reused stream, the dialler's success may be
// final: it is then neither answered nor waited for, which saves a round trip.
//
// After a success it waits for the timeout, or for Linger once ctx is done. After
// a failure it waits for Linger. If peerLost says that the peer is taken for lost,
// End hardly waits for an answer once ctx is done.
func (c *Conn) End(ctx context.Context, end wire.Ending, peerLost bool) {
	if end.Succeeded() {
		if done, reusable := c.endAtOnce(); done {
			c.releaseOrClose(reusable)
			return
		}
	}
	patience := c.config.Timeout
	if !end.Succeeded() {
		patience = min(patience, Linger)
	}
	deadline := CloseAfter(c.stream, patience)
	if end.Succeeded() {
		defer context.AfterFunc(ctx, func() { deadline.Shorten(Linger) })()
	}

	sent, unresponsive := c.sendEnding(end)
	if unresponsive {
		deadline.Shorten(lostLinger)
	} else if peerLost {
		defer context.AfterFunc(ctx, func() { deadline.Shorten(lostLinger) })()
	}
	reusable, refused := c.awaitEnding()

	if refused {
		Discard(c.stream)
	}
	if deadline.Stop() {
		c.releaseOrClose(end.Succeeded() && sent && reusable)
	}
}

func (c *Conn) releaseOrClose(reusable bool) {
	if reusable {
		c.release()
	} else {
		c.stream.Close()
	}
}

func (c *Conn) beginEnding() {
	c.phase = ending
	if c.heartbeat.timer != nil {
		c.heartbeat.timer.Stop()
	}
	c.in.idleTimer.Stop()
	c.wake()
}

// sendEnding enters the ending phase, and writes this end's last frame. It reports
// whether that was written, and whether the peer is known not to respond.
func (c *Conn) sendEnding(end wire.Ending) (sent, unresponsive bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	turnedAway := c.phase == awaitingWelcome && errors.Is(c.in.err, wire.ErrUnavailable)
	c.beginEnding()
	if end.Succeeded() && !c.dialled {
		// The dialler may reuse the stream once it has this ending, so by then
		// this end must have read its last.
		c.readUntil(func() bool { return false })
	} else if !end.Succeeded() {
		// The peer may be writing too, and a stream need not have a buffer.
		c.readSoon()
	}
	if end.Succeeded() && c.mayEndAlone() {
		for c.in.reading && !c.in.filling {
			c.changed.Wait()
		}
		if end.Final = !c.in.reading && c.mayEndAlone() && c.in.frames.Buffered() == 0; end.Final {
			c.in.state, c.in.peerSucceeded = ended, true
		}
	}
	if unanswered := c.in.final && end.Succeeded(); !turnedAway && !unanswered {
		c.queue(end.Frame())
	}
	c.writeNow()
	for c.out.writing {
		c.changed.Wait()
	}
	sent, c.out.closed = !c.out.closed, true
	return sent, errors.Is(c.in.err, wire.ErrPeerLost)
}

// awaitEnding waits until the input has stopped. It reports whether the peer's
// ending was a success with nothing after it, and whether the peer was refused.
func (c *Conn) awaitEnding() (reusable, refused bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.readUntil(func() bool { return false })
	for c.in.reading {
		c.changed.Wait()
	}
	reusable = c.in.peerSucceeded && (c.in.final || c.in.frames.Buffered() == 0)
	return reusable, c.handshake.welcomed() && errors.Is(c.in.err, wire.ErrRefused)
}

// Discard reads until the stream ends. To close a socket with unread input resets
// it, and the peer may then lose the refusal that it was sent.
func Discard(stream io.Reader) { io.Copy(io.Discard, stream) }

// A Deadline closes a stream, which ends the reads and writes on it.
type Deadline struct {
	mu     sync.Mutex // keeps Shorten from restarting a timer that Stop has stopped
	timer  *time.Timer
	due    time.Time
	closed sync.WaitGroup
}

// CloseAfter returns a deadline that passes after d.
func CloseAfter(stream io.Closer, d time.Duration) *Deadline {
	deadline := &Deadline{due: time.Now().Add(d)}
	deadline.closed.Add(1)
	deadline.timer = time.AfterFunc(d, func() {
		defer deadline.closed.Done()
		stream.Close()
	})
	return deadline
}

// Shorten brings the deadline forward, unless it has been stopped or is sooner.
func (d *Deadline) Shorten(within time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Until(d.due) > within && d.timer.Stop() {
		d.due = time.Now().Add(within)
		d.timer.Reset(within)
	}
}

// Stop cancels the deadline, and reports whether the stream is still open. It must
// be called at most once.
func (d *Deadline) Stop() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.timer.Stop() {
		return true
	}
	d.closed.Wait()
	return false
}
