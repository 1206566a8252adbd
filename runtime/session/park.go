package session

// An endpoint that must wait for a peer in this process parks: it receives from
// its own channel, or yields to the scheduler. Whoever ends the wait, be it the
// peer, a closing link or the session's failure, sends on that same channel. So
// a move needs no select, unless it was given a context by Until.

// park waits on l until e is woken. It returns the session's failure if that is
// what woke e, and errUntil if e's until ended first.
func (e *endpoint) park(l localLink) error {
	if e.until == nil {
		e.sleep()
	} else if e.sleepUntil(l) {
		return errUntil
	}
	return e.awake()
}

// sleep and awake are the halves of park, each small enough to be inlined.
func (e *endpoint) sleep() {
	if e.coroutine != nil {
		e.coroutine.yield(struct{}{})
	} else {
		<-e.wake
	}
}

func (e *endpoint) awake() error {
	if !e.aborted.Load() {
		return nil
	}
	return e.awakeAfterFailure()
}

// awakeAfterFailure returns the session's failure, unless a peer has woken e too:
// the message has then crossed, and only the next move fails.
func (e *endpoint) awakeAfterFailure() error {
	err := e.session.interrupted() // by now the failure has sent its signal
	switch {
	case e.coroutine != nil && !e.coroutine.stopped:
		return nil
	case e.coroutine == nil && len(e.wake) > 0:
		e.wake <- <-e.wake // having received both, e sees what the peer wrote
		return nil
	}
	return err
}

// unpark ends the wait of e, which is parked or about to be.
func (e *endpoint) unpark() {
	if e.coroutine != nil {
		e.coroutine.unpark()
	} else {
		e.wake <- struct{}{}
	}
}

// unparkWithoutMessage makes e look at its link again.
func (e *endpoint) unparkWithoutMessage() {
	e.pending = noMessage
	e.unpark()
}

// abort wakes e and its calls for the session's failure, now or when they next
// park. It needs session.mu.
func (e *endpoint) abort() {
	if !e.aborted.Swap(true) && e.wake != nil {
		e.wake <- struct{}{}
	}
	for _, call := range e.calls {
		call.abort()
	}
}
