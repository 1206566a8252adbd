package connection

import (
	"context"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// An inbox holds the messages that have arrived and that the role has not taken,
// as frames one after another. It has two buffers, so that the role can decode
// from one without the lock while the reader appends to the other.
type inbox struct {
	arrived  []byte
	batch    []byte // changes only in the role's calls
	taken    int    // the bytes of batch that the role has taken
	complete bool   // the peer has finished, so no more will arrive

	held         int // the bytes of messages that are not acknowledged; wire.Credit bounds it
	pendingAcks  int // the messages that were taken, and are not acknowledged
	pendingBytes int // their size
}

func (b *inbox) empty() bool { return len(b.batch) == 0 && len(b.arrived) == 0 }

// add appends the frame that frames has just returned.
func (b *inbox) add(frames *wire.Reader, f wire.Frame) error {
	if b.held >= wire.Credit {
		return wire.Refusef("it sent more than %d bytes ahead", wire.Credit)
	}
	b.held += len(f)
	b.arrived = frames.AppendLast(b.arrived, f)
	return nil
}

// Peek waits for a message, and returns it without taking it. The frame is valid
// until Take. The error is [ErrPeerDone], [ErrClosed] or [ErrInterrupted].
func (c *Conn) Peek(ctx context.Context) (wire.Frame, error) {
	b := &c.in.inbox
	if len(b.batch) == 0 {
		if err := c.refill(ctx); err != nil {
			return nil, err
		}
	}
	f, _ := wire.CutFrame(b.batch[b.taken:])
	return f, nil
}

// refill waits for messages, and makes all that have arrived the role's batch.
func (c *Conn) refill(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	b := &c.in.inbox
	if err := c.await(ctx, func() bool { return !b.empty() || b.complete }); err != nil {
		return err
	}
	if b.empty() {
		return ErrPeerDone
	}
	b.batch, b.arrived = b.arrived, b.batch
	return nil
}

// Take removes the message that Peek has returned, and acknowledges it. If the
// sender allows, the acknowledgement waits for idleDelay to share a write.
func (c *Conn) Take(f wire.Frame) {
	c.mu.Lock()
	defer c.mu.Unlock()
	b, prompt := &c.in.inbox, f.Kind() == wire.KindPrompt
	b.pendingAcks++
	b.pendingBytes += len(f)
	if b.taken += len(f); b.taken == len(b.batch) {
		b.batch, b.taken = wire.Recycle(b.batch), 0
	}
	if prompt {
		c.queue(nil)
		c.flush()
	} else {
		c.setIdleTimer()
	}
}

// Poll reports whether Peek would return a message, or which error it would return,
// without waiting. If Peek would wait, notify is called once when that may have
// changed. It is called with a lock held, and must not block.
func (c *Conn) Poll(notify func()) (ready bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case !c.in.inbox.empty():
		return true, nil
	case c.in.inbox.complete:
		return false, ErrPeerDone
	case c.in.stopped() || c.phase == ending:
		return false, ErrClosed
	}
	c.in.notify = notify
	c.readSoon()
	return false, nil
}
