package session

import (
	"sync"
	"sync/atomic"
)

// A latch is a flag that is set for good, and that can be waited for. It makes its
// channel only if somebody has to wait. The zero value is not set.
type latch struct {
	flag atomic.Bool
	mu   sync.Mutex // orders the making of c and the setting of flag
	c    chan struct{}
}

func (l *latch) isSet() bool { return l.flag.Load() }

// set may be called more than once.
func (l *latch) set() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.flag.Swap(true) && l.c != nil {
		close(l.c)
	}
}

// done returns a channel that is closed once l is set.
func (l *latch) done() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.c == nil {
		l.c = make(chan struct{})
		if l.isSet() {
			close(l.c)
		}
	}
	return l.c
}
