package connection

import (
	"context"
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/internal/fifo"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// An output is the sending half of a connection.
type output struct {
	// Frames are appended to queued. One goroutine at a time sets writing, swaps
	// queued with spare, and writes without the lock.
	queued, spare []byte
	lastWrite     int // the size of the last write, as a guess at the next
	written       int // the size of all writes, counted up to wire.Credit
	writing       bool
	held          bool // queued starts with a welcome that nobody has been asked to write
	closed        bool // no more frames are queued

	unacked      fifo.Queue[int] // the size of each message that is not acknowledged
	unackedRoom  [2]int
	unackedBytes int
	unprompted   int // the messages since the last one that asked for an answer
}

// A NextMove says what the role does after a send. It decides whether frames wait
// for each other, so as to share a write.
type NextMove uint8

// The moves that may follow a send.
const (
	// NextOther is a move with another peer, or the role's end.
	NextOther NextMove = iota
	// NextSend is another send to this peer.
	NextSend
	// NextReceive is a receive from this peer, whose reply can carry the acknowledgement.
	NextReceive
	// NextEnd is the role's end, in a session of two. On a reused stream, the peer's done
	// frame can carry the acknowledgement.
	NextEnd
)

// A TooLargeError reports a message beyond the peer's limit. It was not sent.
type TooLargeError struct{ Size, Limit int }

// Error gives the size and the limit.
func (e TooLargeError) Error() string {
	return fmt.Sprintf("a message has %d bytes, and the limit is %d", e.Size, e.Limit)
}

// Send sends a message once the window has room for it. It may change the frame's
// kind, and does not keep the frame. Unless the message is within the window,
// AwaitAcks must follow. The error is a [TooLargeError], [ErrClosed] or [ErrInterrupted].
func (c *Conn) Send(ctx context.Context, f wire.Frame, window int, next NextMove) (inWindow bool, _ error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if size, limit := len(f.Body()), int(min(c.handshake.peer.MaxMessage, wire.MaxMessage)); size > limit {
		return false, TooLargeError{size, limit}
	}
	if err := c.awaitAcks(ctx, window, wire.Credit); err != nil {
		return false, err
	}
	c.queueMessage(f, window, next)
	if next == NextSend && c.out.unacked.Len() <= window {
		c.flushSoon()
	} else {
		c.flush()
	}
	return c.out.unacked.Len() <= window, nil
}

func (c *Conn) queueMessage(f wire.Frame, window int, next NextMove) {
	out := &c.out
	out.unacked.Push(len(f))
	out.unackedBytes += len(f)
	// Unless a reply will bring the acknowledgement, ask for it when half of the
	// window or of the credit is used, so that it arrives before the rest is.
	out.unprompted++
	if next == NextReceive || next == NextEnd && c.handshake.reused {
		out.unprompted = 0
	} else if out.unprompted > window/2 || out.unackedBytes >= wire.Credit/2 {
		out.unprompted = 0
		f.SetKind(wire.KindPrompt)
	}
	c.queue(f)
}

// AwaitAcks waits until at most window messages are unacknowledged. The error is
// [ErrClosed] or [ErrInterrupted].
func (c *Conn) AwaitAcks(ctx context.Context, window int) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.awaitAcks(ctx, window, c.out.unackedBytes+1)
}

// awaitAcks waits until at most so many messages, of fewer than so many bytes,
// are unacknowledged.
func (c *Conn) awaitAcks(ctx context.Context, messages, bytes int) error {
	acked := func() bool { return c.out.unacked.Len() <= messages && c.out.unackedBytes < bytes }
	if acked() {
		return nil
	}
	// Two roles agree on the order of the messages between them, so a peer that
	// sends or finishes must have taken all that came before.
	wentOn := func() bool { return !c.in.inbox.empty() || c.in.inbox.complete }
	if err := c.await(ctx, func() bool { return acked() || wentOn() }); err != nil {
		return err
	}
	if !acked() {
		c.breakInput(wire.Refusef("it went on without taking a message"))
		return ErrClosed
	}
	return nil
}

func (c *Conn) handleAck(f wire.Frame) error {
	count, err := wire.ParseAck(f, c.out.unacked.Len())
	for range count {
		c.out.unackedBytes -= c.out.unacked.Pop()
	}
	return err
}

// Queue adds a frame that is no message to the output, and does no I/O. Flush or
// FlushSoon must follow.
func (c *Conn) Queue(f wire.Frame) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.queue(f)
}

// Flush writes what is queued. It may block, unless the connection is interruptible.
func (c *Conn) Flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flush()
}

// FlushSoon has another goroutine write what is queued.
func (c *Conn) FlushSoon() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flushSoon()
}

// queue adds the pending acknowledgements, and then f, to the output.
func (c *Conn) queue(f wire.Frame) {
	if c.out.closed {
		return
	}
	if c.out.queued == nil {
		c.out.queued = wire.Grow(nil, c.out.lastWrite)
	}
	if b := &c.in.inbox; b.pendingAcks > 0 {
		c.out.queued = wire.AppendAck(c.out.queued, b.pendingAcks)
		b.held -= b.pendingBytes
		b.pendingAcks, b.pendingBytes = 0, 0
	}
	c.out.queued = append(wire.Grow(c.out.queued, len(f)), f...)
}

// flush has the output written, on the calling goroutine if that may block.
func (c *Conn) flush() {
	if c.config.Interruptible {
		c.flushSoon()
	} else {
		c.writeNow()
	}
}

// writeNow writes the output, unless another goroutine is at it.
func (c *Conn) writeNow() {
	if !c.out.writing {
		c.out.writing = true
		c.write()
	}
}

// flushSoon has another goroutine write the output. What is queued while that
// starts, or while it writes, then leaves in one piece.
func (c *Conn) flushSoon() {
	if !c.out.writing && len(c.out.queued) > 0 {
		c.out.writing = true
		go func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.write()
		}()
	}
}

// write empties the output, for the goroutine that has set writing.
func (c *Conn) write() {
	out := &c.out
	for len(out.queued) > 0 {
		batch := out.queued
		out.queued, out.spare, out.held = out.spare, nil, false
		c.mu.Unlock()
		_, err := c.stream.Write(batch)
		c.mu.Lock()
		out.spare, out.lastWrite = wire.Recycle(batch), len(batch)
		out.written = min(out.written+len(batch), wire.Credit)
		if err != nil {
			out.closed, out.queued = true, nil
		}
	}
	out.writing = false
	if c.phase == ending {
		c.wake()
	}
}
