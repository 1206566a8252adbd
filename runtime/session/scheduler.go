package session

import (
	"errors"
	"iter"
	"math/rand/v2"
)

// A scheduler runs the endpoints of a session one at a time. Only the running
// one touches it, so it needs no lock.
type scheduler struct {
	session *session
	ready   fifo[*coroutine]
	random  *rand.Rand // nil for first come, first served
}

type coroutine struct {
	scheduler *scheduler
	resume    func() (struct{}, bool)
	stop      func()
	yield     func(struct{}) bool
	stopped   bool // it was resumed by a failure, not by a peer
	done      bool
}

var errDeadlock = errors.New("deadlock: every unfinished role waits for another")

// schedule plays fns[i] at s.endpoints[i], and returns when all have finished.
func (s *session) schedule(fns []Func) {
	sch := &scheduler{session: s}
	if s.seed != 0 {
		sch.random = rand.New(rand.NewPCG(s.seed, 0))
	}
	for i, e := range s.endpoints {
		c := &coroutine{scheduler: sch}
		c.resume, c.stop = iter.Pull(func(yield func(struct{}) bool) {
			c.yield = yield
			defer func() { c.done = true }()
			e.play(fns[i])
		})
		e.coroutine = c
		sch.ready.push(c)
	}
	// A role's runtime.Goexit also ends the goroutine that resumed it, so the
	// loop runs on goroutines that can be replaced.
	for over := false; !over; {
		exited := make(chan struct{})
		go func() {
			defer close(exited)
			sch.loop()
			over = true
		}()
		<-exited
	}
}

func (sch *scheduler) loop() {
	for sch.ready.len > 0 {
		if sch.random != nil {
			first, pick := sch.ready.at(0), sch.ready.at(sch.random.IntN(sch.ready.len))
			*first, *pick = *pick, *first
		}
		sch.ready.pop().resume()
	}
	// Whoever is still parked is stopped, finds the failure, and runs to its end.
	for _, e := range sch.session.endpoints {
		if !e.coroutine.done {
			if sch.session.ctx.Err() == nil {
				e.fail(errDeadlock)
			}
			sch.session.interrupted()
			e.coroutine.stopped = true
			e.coroutine.stop()
		}
	}
}

func (c *coroutine) unpark() { c.scheduler.ready.push(c) }

// A shuffled link lets the scheduler pick another role before each message.
type shuffled struct{ link }

func (l shuffled) send(e *endpoint, message int) error {
	e.coroutine.pass()
	return l.link.send(e, message)
}

func (l shuffled) recv(e *endpoint) (int, error) {
	e.coroutine.pass()
	return l.link.recv(e)
}

// pass gives up the turn, and stays ready.
func (c *coroutine) pass() {
	c.unpark()
	c.yield(struct{}{})
}
