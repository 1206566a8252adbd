package session

import (
	"context"
	"errors"
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/internal/fifo"
)

// A scheduler runs the endpoints of a session as coroutines, one at a time. Only
// the running one touches it, so it needs no lock.
type scheduler struct {
	session    *session
	coroutines []*coroutine
	ready      fifo.Queue[*coroutine]
	random     *rand.Rand // nil for first come, first served

	// timed holds the coroutines that have parked with a context from Until. To
	// keep a turn cheap, their contexts are checked once in len(timed) turns.
	timed     []*coroutine
	unchecked int // turns since that check
}

type coroutine struct {
	scheduler *scheduler
	endpoint  *endpoint
	resume    func() (struct{}, bool)
	stop      func()
	yield     func(struct{}) bool

	until   context.Context // while it is parked with one
	listed  bool            // it is in scheduler.timed
	expired bool            // it is ready because that context has ended
	calls   int             // how many calls of its Each are unfinished
	stopped bool            // it was resumed by a failure, not by a peer
	done    bool
}

var errDeadlock = errors.New("deadlock: every unfinished role waits for another")

// schedule starts to play roles[role][member] at each endpoint, and closes done
// when all have finished.
func (s *session) schedule(roles [][]Func, done chan struct{}) {
	sch := &scheduler{session: s}
	if s.seed != 0 {
		sch.random = rand.New(rand.NewPCG(s.seed, 0))
	}
	for _, e := range s.endpoints {
		sch.add(e, func() { e.play(roles[e.id.role][e.id.member]) })
	}
	go sch.run(done)
}

// run calls loop, and closes done. A role's runtime.Goexit also ends the
// goroutine that resumed it, and then another takes over.
func (sch *scheduler) run(done chan struct{}) {
	returned := false
	defer func() {
		if returned {
			close(done)
		} else {
			go sch.run(done)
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
	e.coroutine, e.shuffled = c, sch.random != nil || sch.session.rehearsal != nil
	sch.coroutines = append(sch.coroutines, c)
	sch.ready.Push(c)
}

// loop gives out turns until every coroutine is done.
func (sch *scheduler) loop() {
	for sch.ready.Len() > 0 || sch.awaitExpiry() || sch.stopParked() {
		if len(sch.timed) > 0 {
			if sch.unchecked++; sch.unchecked >= len(sch.timed) {
				sch.wakeExpired()
			}
		}
		if sch.random != nil {
			first, pick := sch.ready.At(0), sch.ready.At(sch.random.IntN(sch.ready.Len()))
			*first, *pick = *pick, *first
		}
		sch.ready.Pop().resume()
	}
}

// wakeExpired makes ready each parked coroutine whose context has ended.
func (sch *scheduler) wakeExpired() {
	sch.unchecked = 0
	sch.timed = slices.DeleteFunc(sch.timed, func(c *coroutine) bool {
		if c.until != nil && c.until.Err() != nil {
			c.until, c.expired = nil, true
			sch.ready.Push(c)
		}
		c.listed = c.until != nil
		return !c.listed
	})
}

// awaitExpiry is called when no coroutine is ready. If some wait with a context,
// it blocks until one of those ends. It reports whether a coroutine is ready.
func (sch *scheduler) awaitExpiry() bool {
	if sch.wakeExpired(); sch.ready.Len() == 0 && len(sch.timed) > 0 {
		first, ended := context.WithCancel(sch.session.ctx)
		defer ended()
		for _, c := range sch.timed {
			stop := context.AfterFunc(c.until, ended)
			defer stop()
		}
		<-first.Done()
		sch.wakeExpired()
	}
	return sch.ready.Len() > 0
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
		c.stopped, c.until = true, nil
		c.stop()
	}
	return sch.ready.Len() > 0
}

// unpark makes a parked coroutine ready. If the end of its context has done so
// already, the message still wins, since the coroutine has not run in between.
func (c *coroutine) unpark() {
	if c.until = nil; c.expired {
		c.expired = false
		return
	}
	c.scheduler.ready.Push(c)
}

// sleepUntil parks c, and returns false if ctx ends before c is unparked.
func (c *coroutine) sleepUntil(ctx context.Context) bool {
	c.until = ctx
	if !c.listed {
		c.listed = true
		c.scheduler.timed = append(c.scheduler.timed, c)
	}
	c.yield(struct{}{})
	woken := !c.expired
	c.until, c.expired = nil, false
	return woken
}

// pass gives up the turn, and stays ready.
func (c *coroutine) pass() {
	c.unpark()
	c.yield(struct{}{})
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
