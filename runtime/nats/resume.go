package nats

import (
	"errors"
	"time"
)

// A resumption is the part of a conn that recovers what NATS has lost.
//
// A sender keeps its bytes until a status says that they were received. An end
// that suspects a loss synchronises: it repeats a query until it gets an answer.
// Both carry a status, and NATS keeps a publisher's messages in order, so each end
// then knows if it lacks bytes that will never come. One that does asks for them
// again, and synchronises once more. So data is sent again only when it was lost,
// and never because its reader is slow.
//
// An end suspects a loss when its connection to NATS has been made again, when a
// packet shows a gap or could not be delivered, and when it waits long for credit.
// There is no limit on the attempts: the session's timeout ends them.
type resumption struct {
	peerResumes    bool // the peer has sent a status
	peerReconnects bool
	peerClosed     bool // its close packet came after a gap
	reconnected    bool // this end's connection has been made again since the stream began

	serial, peerSerial uint64 // of the last status sent, and received

	syncing     bool
	firstQuery  uint64 // only the answer to a status with this serial, or a later one, is current
	needsResend bool   // the next query asks for data too
	syncTimer   *time.Timer
	syncPause   time.Duration
}

const (
	// The pause between two queries doubles from minSyncPause to maxSyncPause.
	minSyncPause = 10 * time.Millisecond
	maxSyncPause = time.Second

	// stallTime is the wait for credit after which a credit packet may have been lost.
	stallTime = time.Second

	// releaseWait bounds the wait for the peer's close packet, which never comes if
	// its process exits first. After a reconnect, the peer may take longer to come
	// back: nats.go pauses for two seconds between rounds of attempts by default.
	releaseWait            = time.Second
	reconnectedReleaseWait = 5 * time.Second
)

// statusPacket returns a packet with the next status. It is called with mu held.
func (c *conn) statusPacket(kind packetKind) []byte {
	c.serial++
	header := appendHeader(make([]byte, 0, headerSize+statusSize), kind, c.credit.limit)
	return appendStatus(header, status{c.received, c.sent, c.serial, c.peerSerial, c.nc.Opts.AllowReconnect})
}

// handleStatus handles a packet that has a status. It is called with mu held.
func (c *conn) handleStatus(p packet) error {
	if p.serial <= c.peerSerial {
		return nil // it was repeated, or overtaken during a reconnect
	}
	acked := c.sent - uint64(c.unacked.Len())
	if p.received < acked || p.received > c.sent {
		return errors.New("nats: the peer's count of the bytes that it has received is impossible")
	}
	c.peerResumes, c.peerReconnects, c.peerSerial = true, p.reconnects, p.serial
	c.unacked.Next(int(p.received - acked))
	// The bound keeps a peer from making this end hold any amount of data.
	c.allowed = min(p.count, p.received+maxWindow)
	if p.kind == queryPacket {
		freeIfEmpty(&c.unacked) // the peer may be reclaiming credit, as the stream is idle
	}

	missing := p.sent > c.received
	switch {
	case p.kind == answerPacket && c.syncing && p.status.peerSerial >= c.firstQuery:
		c.confirmCredit(p.sent)
		c.syncing, c.needsResend = missing, missing
		if missing {
			c.firstQuery = c.serial + 1
			c.scheduleQuery(minSyncPause)
		}
	case missing && !c.syncing:
		c.startSync()
	case missing && p.kind == queryPacket:
		c.scheduleQuery(0) // the peer is back, so the pause need not be waited out
	}
	return nil
}

// startSync begins to synchronise. If that is under way, the answers to the queries
// so far cease to count. It is called with mu held.
func (c *conn) startSync() {
	c.firstQuery = c.serial + 1
	if !c.syncing {
		c.syncing = true
		c.scheduleQuery(0)
	}
}

// scheduleQuery has a query sent after d, and repeated from the shortest pause on.
// It is called with mu held.
func (c *conn) scheduleQuery(d time.Duration) {
	c.syncPause = minSyncPause
	if c.syncTimer == nil {
		c.syncTimer = time.AfterFunc(d, c.query)
	} else {
		c.syncTimer.Reset(d)
	}
}

// query runs on syncTimer.
func (c *conn) query() {
	// While there is no connection, queries would only fill its buffer.
	connected := c.nc.IsConnected()
	c.mu.Lock()
	if !c.syncing || c.err != nil {
		c.mu.Unlock()
		return
	}
	c.syncTimer.Reset(c.syncPause)
	c.syncPause = min(2*c.syncPause, maxSyncPause)
	kind := queryPacket
	if connected && c.needsResend {
		kind, c.needsResend = resendPacket, false
	}
	c.mu.Unlock()
	if connected {
		c.publishStatus(kind)
	}
}

// answer answers a query, after sending the unacknowledged bytes again if asked to.
func (c *conn) answer(resend bool) {
	if resend {
		c.resend()
	}
	c.publishStatus(answerPacket)
	c.mu.Lock()
	released := c.closing == releasing
	c.mu.Unlock()
	if released {
		c.publishClose()
	}
}

func (c *conn) resend() {
	c.publishing.Lock()
	defer c.publishing.Unlock()
	c.mu.Lock()
	// Only writeChunk moves these bytes, and it needs publishing.
	data := c.unacked.Bytes()
	offset := c.sent - uint64(len(data))
	c.mu.Unlock()
	for len(data) > 0 {
		n := min(len(data), c.chunkSize())
		c.publishData(offset, data[:n])
		offset, data = offset+uint64(n), data[n:]
	}
}

// handleReconnect is called when this end's connection to NATS has been made again.
func (c *conn) handleReconnect() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reconnected = true
	if c.peerResumes && c.err == nil {
		c.startSync()
		c.scheduleQuery(0)
	}
}

// syncWhileStalled synchronises every stallTime until stop is called. Both it and
// stop are called with mu held.
func (c *conn) syncWhileStalled() (stop func()) {
	var timer *time.Timer
	stopped := false
	timer = time.AfterFunc(stallTime, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if stopped {
			return
		}
		if !c.syncing {
			c.startSync()
		}
		timer.Reset(stallTime)
	})
	return func() {
		stopped = true
		timer.Stop()
	}
}

// awaitPeerClose sends the close packet, and waits a limited time for the peer's.
// It does nothing if the stream has ended, or if the peer cannot resume.
func (c *conn) awaitPeerClose() {
	c.mu.Lock()
	wait := c.peerResumes && c.err == nil
	if wait {
		c.closing = releasing
	}
	c.mu.Unlock()
	if !wait {
		return
	}
	c.publishClose()

	first := time.AfterFunc(releaseWait, func() {
		reconnecting := c.nc.IsReconnecting()
		c.mu.Lock()
		reconnected := c.reconnected
		c.mu.Unlock()
		if !reconnecting && !reconnected {
			c.Close()
		}
	})
	defer first.Stop()
	last := time.AfterFunc(reconnectedReleaseWait, func() { c.Close() })
	defer last.Stop()
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.err == nil {
		c.changed.Wait()
	}
}
