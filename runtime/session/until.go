package session

import (
	"context"
	"sync/atomic"
)

// Until makes the role give up on the peer of its next move if ctx ends before
// that move is made. It has no effect on a move with a peer that is not
// fallible. The token stays valid. It is for generated code.
func Until(ctx context.Context, t Token) Token {
	done := ctx.Done()
	if done == nil {
		ctx = nil
	}
	// A stale token is left for the move to refuse.
	if !t.spend() {
		return t
	}
	e := t.endpoint
	if done != e.untilDone {
		e.untilDone, e.untilWaits = done, 0
	}
	e.until = ctx
	return e.checked(Token{e, e.step.Add(^uint64(0)), t.session})
}

// sleepUntil is sleep, but withdraws e's move from l if e's until ends first.
// It then sets e.pending to noMessage.
func (e *endpoint) sleepUntil(l localLink) (withdrawn bool) {
	if e.coroutine != nil {
		withdrawn = e.coroutine.sleepUntil(l)
	} else if e.untilEndsFirst() {
		if withdrawn = e.session.ctx.Err() == nil && l.withdraw(e); !withdrawn {
			e.sleep() // the session's failure or the message came first, and will wake e
		}
	}
	if withdrawn {
		e.pending = noMessage
	}
	return withdrawn
}

// waitsBeforeAlarm is how many waits in a row must have the same context before an
// alarm pays for itself. Setting one costs about as much as that many selects.
const waitsBeforeAlarm = 8

// untilEndsFirst waits until e is woken or its until ends. If it reports true, any
// signal of a peer or of the session's failure is still to be received.
func (e *endpoint) untilEndsFirst() bool {
	if e.untilWaits++; e.untilWaits < waitsBeforeAlarm {
		select {
		case <-e.wake:
			return false
		case <-e.untilDone:
			return true
		}
	}
	if e.untilWaits == waitsBeforeAlarm {
		e.replaceAlarm(newAlarm(e.until, e.wake))
	}
	a := e.alarm.Load()
	if a == nil || !a.state.CompareAndSwap(alarmIdle, alarmArmed) {
		return true
	}
	// Signals are all alike. So if the alarm has rung, this one may count as its own.
	<-e.wake
	return !a.state.CompareAndSwap(alarmArmed, alarmIdle)
}

// An alarm wakes a parked endpoint when a context ends. It spares a role that gives
// one context to many moves, as the reader of a stream does, a select in each.
type alarm struct {
	state atomic.Uint32
	stop  func() bool
}

// An alarm sends a signal only if it rings while it is armed.
const (
	alarmIdle = iota
	alarmArmed
	alarmRung
)

func newAlarm(ctx context.Context, wake chan<- struct{}) *alarm {
	a := new(alarm)
	a.stop = context.AfterFunc(ctx, func() {
		if a.state.Swap(alarmRung) == alarmArmed {
			wake <- struct{}{}
		}
	})
	return a
}

// replaceAlarm stops e's alarm, so that its context no longer refers to the session.
func (e *endpoint) replaceAlarm(a *alarm) {
	if old := e.alarm.Swap(a); old != nil {
		old.stop()
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
