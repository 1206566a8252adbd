package session

import (
	"errors"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/internal/fifo"
)

// A scheduler runs the endpoints of a session as coroutines, one at a time. Only
// the running one touches it, so it needs no lock.
type scheduler struct {
	done       chan<- struct{}
	session    *session
	coroutines []*coroutine
	ready      fifo.Queue[*coroutine]
	random     *rand.Rand // nil for first come, first served

	timed     []*coroutine // those that have parked with a context from Until
	checksDue int          // see wakeExpired
}

type coroutine struct {
	scheduler *scheduler
	endpoint  *endpoint
	resume    func() (struct{}, bool)
	stop      func()
	yield     func(struct{}) bool

	timed     bool      // it is parked with a context from Until
	link      localLink // the link on which it is so parked
	listed    bool      // it is in scheduler.timed
	withdrawn bool      // it is ready because that context has ended
	calls     int       // how many calls of its Each are unfinished
	stopped   bool      // it was resumed by a failure, not by a peer
	done      bool
}

var errDeadlock = errors.New("deadlock: every unfinished role waits for another")

// schedule starts to play every role, and sends on done when all have finished.
func (s *session) schedule(done chan<- struct{}) {
	sch := &scheduler{session: s, done: done}
	if s.seed != 0 {
		sch.random = rand.New(rand.NewPCG(s.seed, 0))
	}
	for _, e := range s.endpoints {
		sch.add(e, func() { e.play(e.fn) })
	}
	go sch.run()
}

// run calls loop, and then sends on done. A role's runtime.Goexit also ends
// the goroutine that resumed it, and then another takes over.
func (sch *scheduler) run() {
	returned := false
	defer func() {
		if returned {
			sch.done <- struct{}{}
		} else {
			go sch.run()
		}
	}()
	sch.loop()
	returned = true
}

// add makes a ready coroutine that calls run for an endpoint.
func (sch *scheduler) add(e *endpoint, run func()) {
	c := &coroutine{scheduler: sch, endpoint: e}
	c.resume, c.stop = iter.Pull(func(yield func(struct{}) bool) {
		c.yield = yield
		defer func() { c.done = true }()
		run()
	})
	e.coroutine, e.stepwise = c, sch.random != nil || sch.session.protocol.extended() || sch.session.rehearsal != nil
	sch.coroutines = append(sch.coroutines, c)
	sch.ready.Push(c)
}

// loop gives out turns until every coroutine is done.
func (sch *scheduler) loop() {
	for sch.ready.Len() > 0 || sch.stopParked() {
		if sch.random != nil {
			first, pick := sch.ready.At(0), sch.ready.At(sch.random.IntN(sch.ready.Len()))
			*first, *pick = *pick, *first
		}
		sch.ready.Pop().resume()
	}
}

// checksPerMessage is how many contexts wakeExpired looks at for each message, on
// average. With more timed waits than that, an expiry is noticed a little later.
const checksPerMessage = 16

// wakeExpired withdraws each parked move whose context has ended, and makes its
// coroutine ready. No timer is needed: in a live protocol some role can always
// move, so there is always a next message before which to call this.
func (sch *scheduler) wakeExpired() {
	if sch.checksDue += checksPerMessage; sch.checksDue < len(sch.timed) {
		return
	}
	sch.checksDue = 0
	sch.timed = slices.DeleteFunc(sch.timed, func(c *coroutine) bool {
		if e := c.endpoint; c.timed && e.until.Err() != nil && c.link.withdraw(e) {
			c.withdrawn = true
			c.unpark()
		}
		c.listed = c.timed
		return !c.listed
	})
}

// stopParked is called when nothing can wake the parked coroutines. It fails the
// session, and stops each, so that it finds the failure and runs to its end. A
// hub must outlive its calls, the last of which makes it ready. It reports
// whether a coroutine is ready.
func (sch *scheduler) stopParked() bool {
	for _, c := range sch.coroutines {
		if c.done || c.endpoint.calls != nil {
			continue
		}
		if sch.session.ctx.Err() == nil {
			sch.session.fail(c.endpoint.name, errDeadlock)
		}
		sch.session.interrupted()
		c.stopped = true
		c.stop()
	}
	return sch.ready.Len() > 0
}

// unpark makes a parked coroutine ready.
func (c *coroutine) unpark() {
	c.timed = false
	c.scheduler.ready.Push(c)
}

// sleepUntil is endpoint.sleepUntil on the scheduler.
func (c *coroutine) sleepUntil(l localLink) (withdrawn bool) {
	c.timed, c.link, c.withdrawn = true, l, false
	if !c.listed {
		c.listed = true
		c.scheduler.timed = append(c.scheduler.timed, c)
	}
	c.yield(struct{}{})
	c.timed = false
	return c.withdrawn
}

// beforeMessage lets a seeded scheduler pick another role, and ends the waits
// whose time is up, so that a late message does not reach them.
func (c *coroutine) beforeMessage() {
	if c.scheduler.random != nil {
		c.unpark()
		c.yield(struct{}{})
	}
	c.scheduler.wakeExpired()
}

// runCalls runs body at each of the endpoints of an Each, and parks c, the hub,
// until all have finished.
func (c *coroutine) runCalls(calls []*endpoint, body Func) {
	sch := c.scheduler
	c.calls = len(calls)
	for _, call := range calls {
		sch.add(call, func() {
			defer func() {
				if c.calls--; c.calls == 0 {
					c.unpark()
				}
			}()
			call.call(body)
		})
	}
	c.yield(struct{}{})
	sch.coroutines = slices.DeleteFunc(sch.coroutines, func(c *coroutine) bool { return c.done })
}
