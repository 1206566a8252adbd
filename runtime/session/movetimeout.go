package session

import (
	"context"
	"fmt"
	"time"
)

// WithMoveTimeout limits how long this role waits for a peer to send a message, or
// to take one. After that the peer is lost if it is fallible, and otherwise the
// session fails on its account. The cause wraps [context.DeadlineExceeded].
//
// It protects a server from callers that are alive and do nothing, which
// [WithTimeout] does not notice. The default is 0, which sets no limit. It has no
// effect in one process.
func WithMoveTimeout(d time.Duration) Option {
	return func(c *config) { c.moveTimeout = d }
}

// startWaiting starts the clock of WithMoveTimeout for a move on the link, unless
// that is running or the option is off.
func (l *remoteLink) startWaiting() {
	if l.node.moveTimeout > 0 && l.stopClock == nil {
		l.startClock()
	}
}

func (l *remoteLink) startClock() {
	n := l.node
	ctx, cancel := context.WithTimeout(l.ctx, n.moveTimeout)
	stop := context.AfterFunc(ctx, func() {
		if l.ctx.Err() == nil {
			l.blame(fmt.Errorf("it kept %s waiting for %v: %w", n.self.name, n.moveTimeout, ctx.Err()))
		}
	})
	l.stopClock = func() {
		stop()
		cancel()
	}
}

// stopWaiting stops the link's clock, if that is running.
func (l *remoteLink) stopWaiting() {
	if l.stopClock != nil {
		l.stopClock()
		l.stopClock = nil
	}
}

// stopWaitingForSenders stops the clock of each link that e has polled in its state.
func (n *node) stopWaitingForSenders(e *endpoint) {
	if n.moveTimeout == 0 {
		return
	}
	for _, b := range e.state.messages() {
		e.links[e.state.peerOf(&b)][0].(*remoteLink).stopWaiting()
	}
}
