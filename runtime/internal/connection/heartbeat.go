package connection

import (
	"fmt"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// beatsPerTimeout divides a timeout into the beats by which silence is counted.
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
	skipped int // the beats that the timer is sleeping through

	heard   bool          // some bytes have arrived since the timer last fired
	heardAt time.Duration // when the last of them did, counted from epoch
	silence time.Duration // the sum of the intervals for which none have
}

// hear notes that some bytes have arrived.
func (h *heartbeat) hear() {
	if h.heard = true; h.skipped > 0 {
		h.heardAt = time.Since(epoch)
	}
}

// count adds the beat that is due, and those that were skipped.
func (h *heartbeat) count(interval time.Duration) {
	h.beats += h.skipped + 1
	slept := time.Duration(h.skipped) * interval
	if h.heard {
		h.heard, h.silence = false, min(slept, max(0, time.Since(epoch)-h.heardAt).Truncate(interval))
	} else {
		h.silence += slept + interval
	}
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

// untilNext returns the time until the next beat that is not skipped. It rounds that beat
// to a grid. So the timers of many connections fire together, and an idle process wakes 16
// times in an interval, however many it has.
func (h *heartbeat) untilNext(interval time.Duration) time.Duration {
	now := time.Since(epoch)
	return (now + time.Duration(h.skipped+1)*interval).Round(interval/16) - now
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
	h.count(interval)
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
	pings := c.phase != awaitingWelcome
	if h.skipped = 0; pings && interval*beatsPerTimeout >= longTimeout {
		// The timer sleeps until the next ping, or until one beat before the peer would be
		// blamed. A process that was frozen meanwhile has that beat in which to read.
		sincePing := h.beats % beatsPerPing
		pings = sincePing == 0
		h.skipped = max(0, min(beatsPerPing-sincePing, int((limit-h.silence)/interval)-2)-1)
	}
	h.timer.Reset(h.untilNext(interval)) // first, since the write may block
	if pings {
		if len(c.out.queued) == 0 {
			c.queue(wire.Ping)
		}
		c.writeNow()
	}
}
