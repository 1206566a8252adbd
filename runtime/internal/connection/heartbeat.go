package connection

import (
	"fmt"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// beatsPerTimeout is how often in a timeout an end looks for signs of life.
	beatsPerTimeout = 8
	// MinPeerTimeout bounds how often a peer can ask to be pinged. An end treats a
	// shorter timeout of its peer as this one.
	MinPeerTimeout = 200 * time.Millisecond
)

// A heartbeat is the state of the timer that pings the peer and notices its silence.
type heartbeat struct {
	timer   *time.Timer
	heard   bool          // some bytes have arrived since the last beat
	silence time.Duration // the beats for which none have
}

// beatInterval suits the end with the shorter timeout.
func (c *Conn) beatInterval() time.Duration {
	timeout := c.config.Timeout
	if c.handshake.welcomed() {
		timeout = min(timeout, max(MinPeerTimeout, c.handshake.peer.Timeout()))
	}
	return timeout / beatsPerTimeout
}

var epoch = time.Now()

// untilNextBeat returns nearly the interval: it rounds the time of the beat down
// to a grid. So the timers of many connections fire together, and an idle process
// wakes 16 times in an interval, however many it has.
func untilNextBeat(interval time.Duration) time.Duration {
	return interval - (time.Since(epoch)+interval/32)%(interval/16) + interval/32
}

// beat pings the peer, and breaks the connection if that has been silent for too
// long. It counts beats and not time, so a process that was frozen blames nobody.
func (c *Conn) beat() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.phase == ending || c.in.stopped() {
		return
	}
	h, interval := &c.heartbeat, c.beatInterval()
	h.silence += interval
	if h.heard {
		h.heard, h.silence = false, 0
	}
	// The silence may have begun one beat earlier, and the next look is one later.
	if h.silence+2*interval > c.config.Timeout {
		c.breakInput(fmt.Errorf("%w: silent for %v", wire.ErrPeerLost, c.config.Timeout))
		if c.phase == awaitingWelcome {
			c.unlocked(func() { c.stream.Close() }) // AwaitWelcome may be blocked in a read
		}
		return
	}
	if c.phase != awaitingWelcome {
		if len(c.out.queued) == 0 {
			c.queue(wire.Ping)
		}
		c.flushSoon()
	}
	h.timer.Reset(untilNextBeat(interval))
}
