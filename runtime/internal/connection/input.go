package connection

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// The errors of a wait.
var (
	// ErrClosed reports that no more frames will be handled. Either End has begun,
	// or the Handler has been told why.
	ErrClosed = errors.New("the connection is closed")
	// ErrInterrupted reports that the context of a wait ended first.
	ErrInterrupted = errors.New("the wait was interrupted")
	// ErrPeerDone reports that the peer has finished, and all its messages were taken.
	ErrPeerDone = errors.New("the peer has finished")
)

// An inputState says what may still come from the peer.
type inputState uint8

const (
	peerRunning inputState = iota // any frame
	peerDone                      // no more messages
	ended                         // nothing, since its ending has come
	broken                        // nothing, for the reason in input.err
)

// idleDelay is how long the role may be away before a timer does its work.
const idleDelay = time.Millisecond

// An input is the receiving half of a connection.
type input struct {
	state inputState
	err   error // why it is broken
	// peerSucceeded is set if the input has ended, and the ending was a success.
	peerSucceeded bool
	// final is set if that ending needs no answer.
	final bool

	// One goroutine at a time sets reading, and may then use frames without the lock.
	frames  wire.Reader
	reading bool
	filling bool // the reader is waiting for the stream
	// roleWaits asks the background reader to leave the next read to the role.
	roleWaits bool
	notify    func() // from Poll; is called once

	idleTimer    *capability.IdleTimer
	idleTimerSet bool

	inbox inbox
}

func (in *input) stopped() bool { return in.state >= ended }

// await waits until ready holds. The context may be nil, and counts only if the
// connection is interruptible.
func (c *Conn) await(ctx context.Context, ready func() bool) error {
	if ready() {
		return nil
	}
	if c.config.Interruptible {
		return c.awaitBackground(ctx, ready)
	}
	c.in.roleWaits = true
	c.readUntil(func() bool { return ready() || c.phase == ending })
	c.in.roleWaits = false
	if !c.in.reading {
		c.setIdleTimer()
	}
	if !ready() {
		return ErrClosed
	}
	return nil
}

// awaitBackground is await for a role that must not block in a read.
func (c *Conn) awaitBackground(ctx context.Context, ready func() bool) error {
	if ctx != nil {
		stop := context.AfterFunc(ctx, func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.wake()
		})
		defer stop()
	}
	c.readSoon()
	for !ready() {
		if c.in.stopped() || c.phase == ending {
			return ErrClosed
		}
		if ctx != nil && ctx.Err() != nil {
			return ErrInterrupted
		}
		c.changed.Wait()
	}
	return nil
}

// startIdleTimer starts the first of the connection's timers. The heartbeats start when
// it fires, so a short session needs no other.
func (c *Conn) startIdleTimer() {
	if c.in.idleTimer == nil {
		c.in.idleTimer, c.in.idleTimerSet = capability.NewIdleTimer(c, idleDelay), true
		return
	}
	c.in.idleTimer.SetOwner(c)
	c.setIdleTimer()
}

func (c *Conn) setIdleTimer() {
	if !c.in.idleTimerSet && c.phase != ending {
		c.in.idleTimerSet = true
		c.in.idleTimer.Reset(idleDelay)
	}
}

// OnIdle implements [capability.Idler]. It does the work of a role that is away.
func (c *Conn) OnIdle() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.in.idleTimerSet = false
	if c.heartbeat.timer == nil && c.phase != ending {
		c.heartbeat.timer = time.AfterFunc(c.heartbeat.untilNext(c.beatInterval()), c.beat)
	}
	if delayed := c.handshake.delayed; delayed != nil {
		c.handshake.delayed = nil
		c.unlocked(delayed.DelayEnded)
	}
	if c.in.inbox.pendingAcks > 0 {
		c.queue(nil)
		c.flushSoon()
	}
	c.backgroundRead()
}

// Listen reads on the calling goroutine, for a role that has made its last move.
// It returns when the input stops, or at once if another goroutine is reading.
func (c *Conn) Listen() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.backgroundRead()
}

// readSoon starts the background reading without waiting for the idle timer.
func (c *Conn) readSoon() {
	if !c.in.reading && !c.in.stopped() {
		go c.Listen()
	}
}

func (c *Conn) backgroundRead() {
	for !c.in.reading && !c.in.roleWaits && !c.in.stopped() {
		wasDone := c.in.state == peerDone
		c.read()
		if !wasDone && c.mayEndAlone() {
			// The session is probably over, and a read would keep the stream from the next.
			c.in.idleTimerSet = false
			c.setIdleTimer()
			return
		}
	}
}

// readUntil reads, or waits for the goroutine that does, until done holds or the
// input has stopped.
func (c *Conn) readUntil(done func() bool) {
	for !done() && !c.in.stopped() {
		if c.in.reading {
			c.changed.Wait()
		} else {
			c.read()
		}
	}
}

// read handles the frames that are buffered. If there are none, it first waits
// for some bytes.
func (c *Conn) read() {
	c.in.reading = true
	handled, err := c.handleBuffered()
	if handled == 0 && err == nil {
		if c.out.held {
			c.flushSoon()
		}
		c.in.filling = true
		c.mu.Unlock()
		err = c.in.frames.Fill()
		c.mu.Lock()
		c.in.filling = false
		c.heartbeat.hear()
		if err != nil {
			err = c.explainReadError(err)
		} else {
			_, err = c.handleBuffered()
		}
	}
	if err != nil {
		c.breakInput(err)
	}
	c.in.reading = false
	c.wake()
}

func (c *Conn) explainReadError(err error) error {
	switch {
	case err == io.EOF:
		return fmt.Errorf("%w: its connection closed", wire.ErrPeerLost)
	case errors.Is(err, capability.ErrLocal):
		return err
	case c.phase == awaitingWelcome && (errors.Is(err, wire.ErrUnavailable) || errors.Is(err, wire.ErrRefused)):
		return err
	}
	return fmt.Errorf("%w: %v", wire.ErrPeerLost, err)
}

// breakInput stops the input for a fault of the peer or the stream. It tells the
// handler first, so that whoever gets ErrClosed finds the consequences in place.
func (c *Conn) breakInput(cause error) {
	if !c.in.stopped() && (c.phase == awaitingStart || c.phase == open) {
		c.unlocked(func() { c.config.Handler.Broken(cause) })
	}
	if !c.in.stopped() {
		c.in.state, c.in.err = broken, cause
		c.wake()
	}
}

// handleBuffered returns the number of frames that it has handled.
func (c *Conn) handleBuffered() (count int, _ error) {
	for ; !c.in.stopped(); count++ {
		f, err := c.in.frames.Next()
		if f == nil {
			return count, err
		}
		if err := c.handle(f); err != nil {
			return count, err
		}
	}
	return count, nil
}

// handle makes the transition for one frame, or returns why it is not allowed.
func (c *Conn) handle(f wire.Frame) error {
	switch kind := f.Kind(); {
	case kind == wire.KindEnding:
		return c.handleEnding(f)
	case c.phase == ending, kind == wire.KindPing && (c.phase != awaitingWelcome || c.handshake.reused):
		return nil // on a reused stream, the ping may be left from the last session
	case kind == wire.KindWelcome && c.phase == awaitingWelcome:
		return c.handleWelcome(f)
	case kind == wire.KindStart && c.phase == awaitingStart:
		return c.handleStart(f)
	case c.phase != open:
	case kind == wire.KindAck:
		return c.handleAck(f)
	case kind == wire.KindNotice && c.handshake.features.Has(wire.FeatureLosses):
		return c.handleNotice(f)
	case c.in.state == peerDone:
	case kind == wire.KindPrompt || kind == wire.KindMessage:
		return c.in.inbox.add(&c.in.frames, f)
	case kind == wire.KindDone:
		return c.handleDone()
	}
	return wire.OutOfTurn(f.Kind())
}

func (c *Conn) handleDone() (err error) {
	c.unlocked(func() { err = c.config.Handler.PeerDone() })
	if err == nil && !c.in.stopped() {
		c.in.state, c.in.inbox.complete = peerDone, true
	}
	return err
}

func (c *Conn) handleNotice(f wire.Frame) error {
	notice, err := wire.ParseNotice(f)
	if err == nil {
		c.unlocked(func() { err = c.config.Handler.PeerNoticed(notice) })
	}
	return err
}

func (c *Conn) handleEnding(f wire.Frame) error {
	end, err := wire.ParseEnding(f)
	switch {
	case err != nil:
	case c.phase == awaitingWelcome && end.Succeeded():
		err = wire.ErrEndedEarly
	case c.phase == awaitingWelcome:
		err = Refusal{end}
	case c.phase != ending:
		c.unlocked(func() { err = c.config.Handler.PeerEnded(end) })
	}
	if err == nil && !c.in.stopped() {
		c.in.state, c.in.peerSucceeded = ended, end.Succeeded()
		c.in.final = end.Final && end.Succeeded() && !c.dialled && c.handshake.features.Has(wire.FeatureReuse)
	}
	return err
}
