package nats

import (
	"bytes"
	"sync"
	"time"
)

// NATS has no flow control, and disconnects a client for which too much is waiting:
// 64 MiB by default, over all its streams. So a reader gives its peer credit, which
// says how far the peer may write. The part of it that has not been read is the
// window. Each stream has minWindow of its own, and borrows any more from a pool
// of maxLent bytes.
const (
	minWindow = 16 << 10
	maxWindow = 8 * maxChunk
	maxLent   = 16 << 20

	// A stream that receives less than minWindow in idleTime returns what it borrowed.
	idleTime = 500 * time.Millisecond
)

// lent counts what all streams have borrowed. There is one pool for the process,
// since any of its transports may share a NATS connection.
var lent struct {
	sync.Mutex
	bytes int
}

// A credit is how far a stream's peer may write, in bytes since the start.
//
// Whatever the peer may still send is covered: promised is at most the bytes read,
// plus minWindow, plus borrowed.
type credit struct {
	limit    uint64 // what the peer is told
	promised uint64 // above limit while the peer may not yet know that limit was lowered
	borrowed int
	largest  int // the largest packet since limit last rose

	receivedAtLastCheck uint64 // for reclaimIdleCredit
}

// borrow brings c.borrowed as near to want as the other streams allow.
func (c *credit) borrow(want int) {
	if want == c.borrowed {
		return
	}
	lent.Lock()
	defer lent.Unlock()
	more := min(want-c.borrowed, maxLent-lent.bytes)
	c.borrowed += more
	lent.bytes += more
}

// bytesRead is called with mu held.
func (c *conn) bytesRead() uint64 { return c.received - uint64(c.unread.Len()) }

// extendCredit raises the limit once a quarter of the window has been read, and
// reports whether it did. The window follows the size of the packets, so only a
// stream of bulk data borrows. It is called with mu held.
func (c *conn) extendCredit() bool {
	credit, read := &c.credit, c.bytesRead()
	window := minWindow
	if credit.limit == credit.promised {
		window += credit.borrowed
	}
	if credit.limit > read+uint64(window*3/4) {
		return false
	}
	credit.borrow(max(int(credit.promised-read), minWindow, min(8*credit.largest, maxWindow)) - minWindow)
	credit.limit = read + uint64(minWindow+credit.borrowed)
	credit.promised, credit.largest = credit.limit, 0
	if credit.borrowed > 0 && c.idleTimer == nil {
		credit.receivedAtLastCheck = c.received
		c.idleTimer = time.AfterFunc(idleTime, c.reclaimIdleCredit)
	}
	return true
}

// reclaimIdleCredit runs every idleTime while the stream has borrowed credit. If the
// stream has gone idle, it frees its buffer, lowers the limit and synchronises. The
// credit returns to the pool when the peer answers. A peer that cannot resume would
// ignore a lower limit, and so keeps its credit.
func (c *conn) reclaimIdleCredit() {
	c.mu.Lock()
	defer c.mu.Unlock()
	credit := &c.credit
	idle := c.received-credit.receivedAtLastCheck < minWindow
	credit.receivedAtLastCheck = c.received
	if idle || credit.borrowed == 0 {
		freeIfEmpty(&c.unread)
	}
	if c.err != nil || credit.borrowed == 0 {
		c.idleTimer = nil
		return
	}
	if idle && c.peerResumes && !c.syncing {
		credit.limit = min(credit.limit, c.bytesRead()+minWindow)
		c.startSync()
	}
	c.idleTimer.Reset(idleTime)
}

// confirmCredit returns what the stream has borrowed and no longer needs, given that
// the peer knew the current limit when it had sent so many bytes. It is called with
// mu held.
func (c *conn) confirmCredit(peerSent uint64) {
	credit := &c.credit
	credit.promised = max(credit.limit, c.received, min(peerSent, credit.promised))
	credit.borrow(max(0, int(credit.promised-c.bytesRead())-minWindow))
}

// freeIfEmpty lets the memory of an empty buffer go.
func freeIfEmpty(b *bytes.Buffer) {
	if b.Len() == 0 {
		*b = bytes.Buffer{}
	}
}
