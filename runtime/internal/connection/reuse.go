package connection

// This file passes a stream, with its buffers and its timer, from one session to the next.

import (
	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// NewReader returns the reader of a stream's frames, for one session.
func NewReader(stream Stream) wire.Reader {
	frames := *wire.NewReader(stream)
	if history := capability.HistoryOf(stream); history != nil {
		frames.Reuse(history.ReadBuffer)
		history.ReadBuffer = nil
	}
	return frames
}

// inherit takes over what the stream's last session has left.
func (c *Conn) inherit() {
	h := c.history
	if h == nil {
		return
	}
	c.in.inbox.arrived, c.in.inbox.batch = h.Input[0], h.Input[1]
	c.out.queued, c.out.spare = h.Output[0], h.Output[1]
	c.in.idleTimer = h.IdleTimer
	h.Input, h.Output, h.IdleTimer = [2][]byte{}, [2][]byte{}, nil
}

// release hands the stream on to another session, whose first bytes may have been read.
// It follows a success, so the role has made its last move.
func (c *Conn) release() {
	if h := c.history; h != nil {
		c.mu.Lock()
		inbox, out := &c.in.inbox, &c.out
		h.Unread, h.ReadBuffer = c.in.frames.Finish()
		h.Input = [2][]byte{wire.Recycle(inbox.arrived), wire.Recycle(inbox.batch)}
		h.Output = [2][]byte{wire.Recycle(out.queued), out.spare}
		inbox.arrived, inbox.batch, out.queued, out.spare = nil, nil, nil, nil
		h.IdleTimer = c.in.idleTimer
		h.IdleTimer.SetOwner(nil)
		c.mu.Unlock()
	}
	c.stream.Release()
}

// maxUnguarded is how much a session may have written, and still be sure that a socket
// takes its last frame at once, even if the peer has frozen.
const maxUnguarded = 2 << 10

// endAtOnce ends a successful connection if that needs no waiting, and so no deadline:
// the peer has sent a final success, or this end can. It reports whether it did, and
// whether the stream is fit for another session.
func (c *Conn) endAtOnce() (done, reusable bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.in.reading || c.out.writing || c.out.closed {
		return false, false
	}
	sendsFinal := c.mayEndAlone() && c.in.frames.Buffered() == 0 && c.out.written+len(c.out.queued) <= maxUnguarded
	if !c.in.final && !sendsFinal {
		return false, false
	}
	c.beginEnding()
	if sendsFinal {
		c.in.state, c.in.peerSucceeded = ended, true
		c.queue(wire.Ending{Final: true}.Frame())
		c.writeNow()
	}
	reusable, c.out.closed = !c.out.closed, true
	return true, reusable
}

// mayEndAlone reports whether this end may send a final success: the peer has
// finished, and sends nothing more that matters.
func (c *Conn) mayEndAlone() bool {
	h := &c.handshake
	return h.reused && h.features.Has(wire.FeatureReuse) && c.in.state == peerDone
}
