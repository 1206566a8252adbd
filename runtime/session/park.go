package session

// park waits until a peer calls unpark or the session fails.
func (e *endpoint) park() error {
	e.sleep()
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

func (e *endpoint) unpark() {
	if e.coroutine != nil {
		e.coroutine.unpark()
	} else {
		e.wake <- struct{}{}
	}
}

// abort wakes e for the session's failure, now or when it next parks.
func (e *endpoint) abort() {
	e.aborted.Store(true)
	e.wake <- struct{}{}
}
