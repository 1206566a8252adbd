package connection

import "github.com/mpstgen/mpstgen/runtime/internal/wire"

// A handshake holds what the two ends have told each other.
type handshake struct {
	offered  wire.Features // by this end's hello
	features wire.Features // that both ends may use
	peer     wire.Limits   // zero until the welcome is sent or received
	welcome  wire.Welcome  // the peer's, if this end dialled
	start    *wire.Start   // the peer's, if it has invited this end and started
}

// welcomed reports whether the hello was accepted, whatever has happened since.
func (h *handshake) welcomed() bool { return h.peer != wire.Limits{} }

// Dial returns the end of a connection that this process has dialled. It does no
// I/O: AwaitWelcome sends the hello.
func Dial(stream Stream, config Config, h wire.Hello) *Conn {
	c := newConn(stream, wire.NewReader(stream), config, awaitingWelcome)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.dialled, c.handshake.offered = true, h.Features
	c.in.frames.MaxMessage = config.MaxMessage
	c.queue(h.Frame())
	c.startTimers()
	return c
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
	err := c.await(nil, c.handshake.welcomed)
	if err != nil && c.in.err != nil {
		err = c.in.err
	}
	return c.handshake.welcome, err
}

// Accept returns the end of a connection whose hello was read from frames. It does
// no I/O: Welcome sends the welcome. If the hello is an invitation, the peer must
// send a start before any message.
func Accept(stream Stream, frames *wire.Reader, config Config, h wire.Hello, w wire.Welcome, invitation bool) *Conn {
	c := newConn(stream, frames, config, awaitingStart)
	c.mu.Lock()
	defer c.mu.Unlock()
	if !invitation {
		c.phase, frames.MaxMessage = open, config.MaxMessage
	}
	c.handshake = handshake{peer: h.Limits, features: w.Features}
	c.queue(w.Frame())
	c.startTimers()
	return c
}

// Welcome sends the welcome of a connection that was accepted.
func (c *Conn) Welcome() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flush()
}

// AwaitStart waits for the start that follows an invitation. Its error is [ErrClosed].
func (c *Conn) AwaitStart() (wire.Start, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// The start counts even if the connection has ended since: the session may go on.
	if err := c.await(nil, func() bool { return c.handshake.start != nil }); err != nil {
		return wire.Start{}, err
	}
	return *c.handshake.start, nil
}

func (c *Conn) handleWelcome(f wire.Frame) error {
	w, err := wire.ParseWelcome(f)
	if err != nil {
		return err
	}
	w.Features = c.handshake.offered.Among(w.Features)
	c.phase = open
	c.handshake = handshake{peer: w.Limits, features: w.Features, welcome: w}
	if w.Timeout() < c.config.Timeout {
		c.heartbeat.timer.Reset(untilNextBeat(c.beatInterval()))
	}
	return nil
}

func (c *Conn) handleStart(f wire.Frame) error {
	s, err := wire.ParseStart(f)
	if err != nil {
		return err
	}
	c.unlocked(c.config.Handler.PeerStarted)
	c.handshake.start = &s
	if c.phase == awaitingStart {
		c.phase = open
	}
	c.in.frames.MaxMessage = c.config.MaxMessage
	return nil
}
