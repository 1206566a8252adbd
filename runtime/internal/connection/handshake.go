package connection

import (
	"context"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A handshake holds what the two ends have told each other.
type handshake struct {
	offered  wire.Features // by this end's hello
	features wire.Features // that both ends may use
	peer     wire.Limits   // zero until the welcome is sent or received
	welcome  wire.Welcome  // the peer's, if this end dialled
	start    wire.Start    // the peer's, if it has invited this end
	started  bool          // that has come
	delayed  Delayer       // who holds the hello back, or nil

	reused    bool // this end has dialled, and the stream has carried a session before
	sentEarly bool // a message has followed the hello, and cannot be sent again
}

// welcomed reports whether the hello was accepted, whatever has happened since.
func (h *handshake) welcomed() bool { return h.peer != wire.Limits{} }

// Dial returns the end of a connection that this process has dialled. It does no
// I/O: AwaitWelcome sends the hello.
func Dial(stream Stream, config Config, h wire.Hello) *Conn {
	c := newConn(stream, NewReader(stream), config, awaitingWelcome)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.dialled, c.handshake.offered = true, h.Features
	c.handshake.reused = c.history != nil && !c.history.Released.IsZero()
	c.in.frames.MaxMessage = config.MaxMessage
	c.out.queued = config.Memo.AppendHello(c.out.queued, &h)
	c.startIdleTimer()
	return c
}

// Stream returns the stream under c, for asking who is at its other end.
func (c *Conn) Stream() Stream { return c.stream }

// A Delayer holds a hello back, in the hope of a first message to send with it.
type Delayer interface {
	// DelayEnded says that none has come within idleDelay. It must not block.
	DelayEnded()
}

// DelayHello reports whether there is time left to hold the hello back. If so, then d is
// told when the time is up, unless CancelDelay comes first.
func (c *Conn) DelayHello(d Delayer) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.heartbeat.timer != nil { // so the idle timer has fired
		return false
	}
	c.handshake.delayed = d
	return true
}

// CancelDelay reports whether it has kept the [Delayer] from being told.
func (c *Conn) CancelDelay() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	pending := c.handshake.delayed != nil
	c.handshake.delayed = nil
	return pending
}

// SendEarly sends the hello, a start and a first message in one write, and reports
// whether it did. AwaitWelcome must follow. The peer must be known to have the
// feature [wire.FeatureReuse], and to accept a message of that size.
func (c *Conn) SendEarly(f wire.Frame, window int, next NextMove) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.phase != awaitingWelcome || c.in.stopped() {
		return false
	}
	c.handshake.sentEarly = true
	c.queue(wire.EmptyStart)
	c.queueMessage(f, window, next)
	c.flush()
	return true
}

// minReusedPatience keeps a server that is merely slow from being dialled twice.
const minReusedPatience = 500 * time.Millisecond

// worthRedialling reports whether the silence on a stream from a pool suggests that
// a firewall has dropped it, so that a new one is better than more waiting.
func (c *Conn) worthRedialling(silence time.Duration) bool {
	h := &c.handshake
	return c.phase == awaitingWelcome && h.reused && !h.sentEarly && silence >= max(c.config.Timeout/4, minReusedPatience)
}

// A Refusal is an ending that came in place of a welcome.
type Refusal struct{ wire.Ending }

// Error returns the peer's reason.
func (r Refusal) Error() string { return r.Cause().Error() }

// Unwrap returns the peer's cause.
func (r Refusal) Unwrap() error { return r.Cause() }

// AwaitWelcome sends the hello, and waits for the answer. Its error is a [Refusal],
// the reason why the connection broke, or [ErrClosed] if End came first.
func (c *Conn) AwaitWelcome() (wire.Welcome, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flush()
	err := c.await(context.Background(), c.handshake.welcomed)
	if err != nil && c.in.err != nil {
		err = c.in.err
	}
	return c.handshake.welcome, err
}

// Accept returns the end of a connection whose hello was read from frames, which it
// takes over. It does no I/O: Welcome sends the welcome. If the hello is an invitation,
// the peer must send a start before any message.
func Accept(stream Stream, frames wire.Reader, config Config, h wire.Hello, w wire.Welcome, invitation bool) *Conn {
	c := newConn(stream, frames, config, awaitingStart)
	c.mu.Lock()
	defer c.mu.Unlock()
	if !invitation {
		c.phase, c.in.frames.MaxMessage = open, config.MaxMessage
	}
	c.handshake = handshake{peer: h.Limits, features: w.Features}
	c.out.queued = config.Memo.AppendWelcome(c.out.queued, &w)
	c.startIdleTimer()
	return c
}

// Welcome sends the welcome of a connection that was accepted. If the peer has not
// waited for it, then it shares a write with the role's first frames. It leaves at the
// latest when this end needs more input, or has been idle.
func (c *Conn) Welcome() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.handshake.features.Has(wire.FeatureReuse) && c.in.frames.Buffered() > 0 {
		c.out.held = true
	} else {
		c.flush()
	}
}

// StartBuffered reports whether the start has arrived with the hello, so that AwaitStart
// will not wait.
func (c *Conn) StartBuffered() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.in.reading && c.in.frames.HasFrame(wire.KindStart)
}

// AwaitStart waits for the start that follows an invitation. Its error is [ErrClosed].
func (c *Conn) AwaitStart() (wire.Start, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// The start counts even if the connection has ended since: the session may go on.
	if err := c.await(context.Background(), func() bool { return c.handshake.started }); err != nil {
		return wire.Start{}, err
	}
	return c.handshake.start, nil
}

func (c *Conn) handleWelcome(f wire.Frame) error {
	w, err := c.config.Memo.ParseWelcome(f)
	if err != nil {
		return err
	}
	w.Features = c.handshake.offered.Among(w.Features)
	c.phase = open
	c.handshake.peer, c.handshake.features, c.handshake.welcome = w.Limits, w.Features, w
	if c.heartbeat.timer != nil && w.Timeout() < c.config.Timeout {
		c.heartbeat.timer.Reset(c.heartbeat.untilNext(c.beatInterval()))
	}
	return nil
}

func (c *Conn) handleStart(f wire.Frame) error {
	s, err := wire.ParseStart(f)
	if err != nil {
		return err
	}
	c.unlocked(c.config.Handler.PeerStarted)
	c.handshake.start, c.handshake.started = s, true
	if c.phase == awaitingStart {
		c.phase = open
	}
	c.in.frames.MaxMessage = c.config.MaxMessage
	return nil
}
