package nats

import "sync"

// NATS has no flow control, and drops a client for which too much is waiting:
// 64 MiB by default, over all its streams. So a reader says how far its peer may
// write. Each stream has a small window of its own, and borrows the rest.
const (
	minWindow = 16 << 10
	maxWindow = 8 * maxChunk
	maxLent   = 16 << 20
)

// lent is one sum for the process, since any of its transports may share a
// connection.
var lent struct {
	sync.Mutex
	bytes int
}

// A credit is how far a stream's peer may write.
type credit struct {
	limit    uint64 // in bytes since the start
	borrowed int    // the window beyond minWindow
	largest  int    // the largest packet since limit last rose
}

// extend raises the limit, and reports so, once a quarter of the window has been
// read. The window follows the size of the packets, so only bulk data borrows.
func (c *credit) extend(read uint64) bool {
	left := int(c.limit - read)
	if left > (minWindow+c.borrowed)*3/4 {
		return false
	}
	// What has been promised cannot be taken back.
	c.borrow(max(left, minWindow, min(8*c.largest, maxWindow)) - minWindow)
	c.limit, c.largest = read+uint64(minWindow+c.borrowed), 0
	return true
}

// borrow brings c.borrowed as near to want as the other streams allow.
func (c *credit) borrow(want int) {
	lent.Lock()
	defer lent.Unlock()
	more := min(want-c.borrowed, maxLent-lent.bytes)
	c.borrowed += more
	lent.bytes += more
}
