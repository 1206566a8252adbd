// Package listenstate decides when a transport's listener stops accepting.
//
// Closing a listener is a graceful shutdown. A session that has been welcomed may
// still need its other roles to dial in, so it can keep a closed listener
// accepting until they have.
package listenstate

import (
	"context"
	"net"
	"sync"
)

// A State is the state of one listener. It goes from open to closed at Close, and
// from closed to stopped once no session keeps it listening. Fail stops it at once.
type State struct {
	stopped  context.Context // done, with the reason, in the state stopped
	stop     context.CancelCauseFunc
	shutDown func() error // stops and cleans up; runs once

	mu      sync.Mutex // guards the fields below
	closed  bool
	keepers map[*keeper]bool
}

// A keeper is a session that keeps the listener accepting.
type keeper struct{ onClose func() }

// New returns the state of an open listener. After the listener has been closed
// and has stopped, cleanUp is called, once.
func New(cleanUp func() error) *State {
	s := &State{keepers: map[*keeper]bool{}}
	s.stopped, s.stop = context.WithCancelCause(context.Background())
	s.shutDown = sync.OnceValue(func() error {
		s.stop(net.ErrClosed)
		return cleanUp()
	})
	return s
}

// Stopped returns a channel that is closed when the listener accepts no more.
func (s *State) Stopped() <-chan struct{} { return s.stopped.Done() }

// Err returns why the listener has stopped, or nil if it has not.
func (s *State) Err() error { return context.Cause(s.stopped) }

// Fail stops the listener with an error, unless it has stopped already.
func (s *State) Fail(err error) { s.stop(err) }

// Close closes the listener. If no session keeps it listening, Close waits for
// the clean-up and returns its error. Otherwise it tells those sessions, and
// returns at once.
func (s *State) Close() error {
	s.mu.Lock()
	kept := len(s.keepers) > 0
	var notify []func()
	if !s.closed {
		for k := range s.keepers {
			notify = append(notify, k.onClose)
		}
	}
	s.closed = true
	s.mu.Unlock()

	for _, onClose := range notify {
		onClose()
	}
	if kept {
		return nil
	}
	return s.shutDown()
}

// KeepListening implements [capability.KeepListening].
func (s *State) KeepListening(onClose func()) (release func(), ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, false
	}
	k := &keeper{onClose}
	s.keepers[k] = true
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.keepers, k)
		if s.closed && len(s.keepers) == 0 {
			go s.shutDown() // the session need not wait for it, and a later Close does
		}
	}, true
}
