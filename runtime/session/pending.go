package session

import (
	"container/list"
	"context"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/connection"
)

const (
	// A server holds as many callers without a hello as it may hold sessions, within
	// these bounds. Each can claim up to 128 KiB.
	minPending = 128
	maxPending = 1024
	// minHelloWait is how long a caller has for its hello before another may displace it.
	minHelloWait = 100 * time.Millisecond
)

// pendingCallers bounds the connections whose hello has not arrived. At the limit, it
// closes the oldest, so that callers who say nothing cannot keep others out.
type pendingCallers struct {
	limit   int
	removed chan struct{} // gets a value, if it has room, when a caller is removed

	mu      sync.Mutex
	callers list.List // of *pendingCaller, oldest first
}

// A pendingCaller is a connection whose hello has not arrived.
type pendingCaller struct {
	since    time.Time
	deadline *connection.Deadline // closes the connection
	element  *list.Element
}

func newPendingCallers(maxSessions int) *pendingCallers {
	return &pendingCallers{limit: min(max(maxSessions, minPending), maxPending), removed: make(chan struct{}, 1)}
}

// add adds a caller once there is room for it, or ctx is done.
func (p *pendingCallers) add(ctx context.Context, deadline *connection.Deadline) *pendingCaller {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.callers.Len() >= p.limit && ctx.Err() == nil {
		wait := minHelloWait - time.Since(p.callers.Front().Value.(*pendingCaller).since)
		if wait <= 0 {
			p.closeOldest()
			break
		}
		p.mu.Unlock()
		select {
		case <-p.removed:
		case <-time.After(wait):
		}
		p.mu.Lock()
	}
	c := &pendingCaller{since: time.Now(), deadline: deadline}
	c.element = p.callers.PushBack(c)
	return c
}

// remove removes a caller, and reports whether its connection is still open.
func (p *pendingCallers) remove(c *pendingCaller) bool {
	p.mu.Lock()
	p.callers.Remove(c.element)
	p.mu.Unlock()
	select {
	case p.removed <- struct{}{}:
	default:
	}
	return c.deadline.Stop()
}

func (p *pendingCallers) closeAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.callers.Len() > 0 {
		p.closeOldest()
	}
}

// closeOldest needs p.mu.
func (p *pendingCallers) closeOldest() {
	p.callers.Remove(p.callers.Front()).(*pendingCaller).deadline.Shorten(0)
}
