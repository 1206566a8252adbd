package connection

import (
	"fmt"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// beatsPerTimeout is how often in a timeout an end looks for signs of life.
	beatsPerTimeout = 8
	// minPeerTimeout bounds how often a peer can ask to be pinged, to 40 times a
	// second. An end treats a shorter timeout of its peer as this one.
	minPeerTimeout = 200 * time.Millisecond
	// With a timeout of longTimeout or more, an end pings only at every beatsPerPing'th
	// beat, since pings are most of what an idle session costs. A ping may still be
	// late by 3/8 of the timeout, which is at least three seconds.
	longTimeout  = 8 * time.Second
	beatsPerPing = 4
)

// A heartbeat is the state of the timer that pings the peer and notices its silence.
type heartbeat struct {
	timer   *time.Timer // nil until the idle timer has fired
	beats   int
	heard   bool          // some bytes have arrived since the last beat
	silence time.Duration // the sum of the intervals for which none have
}

// beatInterval suits the end with the shorter timeout.
func (c *Conn) beatInterval() time.Duration {
	timeout := c.config.Timeout
	if c.handshake.welcomed() {
		timeout = min(timeout, max(minPeerTimeout, c.handshake.peer.Timeout()))
	}
	return timeout / beatsPerTimeout
}

// silenceLimit is this end's timeout, or more if the peer will not ping fast enough
// for that.
func (c *Conn) silenceLimit() time.Duration {
	return max(c.config.Timeout, min(c.handshake.peer.Timeout(), minPeerTimeout)/2)
}

var epoch = time.Now()

// untilNextBeat returns about the interval: it rounds the time of the beat to a grid.
// So the timers of many connections fire together, and an idle process wakes 16 times
// in an interval, however many it has.
func untilNextBeat(interval time.Duration) time.Duration {
	now := time.Since(epoch)
	return (now + interval).Round(interval/16) - now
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
	limit := c.silenceLimit()
	if c.worthRedialling(h.silence) {
		limit = h.silence
	}
	if h.silence+2*interval > limit {
		c.breakInput(fmt.Errorf("%w: silent for %v", wire.ErrPeerLost, limit))
		if c.phase == awaitingWelcome {
			c.unlocked(func() { c.stream.Close() }) // AwaitWelcome may be blocked in a read
		}
		return
	}
	h.beats++
	h.timer.Reset(untilNextBeat(interval)) // first, since the write may block
	if c.phase != awaitingWelcome && (h.beats%beatsPerPing == 0 || interval*beatsPerTimeout < longTimeout) {
		if len(c.out.queued) == 0 {
			c.queue(wire.Ping)
		}
		c.writeNow()
	}
}
