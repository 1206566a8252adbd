package connpool

import "time"

// sweepInterval is how often idle connections are looked at, and so how long before its
// limit one may be closed.
const sweepInterval = 5 * time.Second

// A sweeper is the one timer that ends the idle connections of a pool or an acceptor. A
// timer for each connection would have to be stopped and started for every session. Its
// owner's lock guards it, and the zero value is stopped.
type sweeper struct{ timer *time.Timer }

// running reports whether a sweep is due.
func (s *sweeper) running() bool { return s.timer != nil }

// start has sweep called once, after the interval. That must call stop.
func (s *sweeper) start(sweep func()) { s.timer = time.AfterFunc(sweepInterval, sweep) }

func (s *sweeper) stop() {
	if s.running() {
		s.timer.Stop()
		s.timer = nil
	}
}

// idleFor reports whether a released connection has been idle for at least d.
func (c *connection) idleFor(d time.Duration) bool { return time.Since(c.history.Released) >= d }
