package session

// This file passes the wiring of a session that has succeeded on to the next one of its
// protocol, since allocation would be a third of the cost of a short session.
//
// What the user can keep of a session is a context or a token. Both lead to the session
// itself, which is never reused, so neither can tell of a later session or affect it.

import (
	"slices"
	"time"
)

// takeWiring gives s a spare wiring that fits the roles, or else a new one.
func (s *localSession) takeWiring(roles [][]Func) {
	// Any other session may have queues, coroutines or losses, which would have to be reset,
	// or an interceptor, whose context may end after the session and then use its endpoint.
	reusable := s.window == 0 && !s.scheduled && s.interceptors == nil && s.tracers == nil &&
		!s.protocol.extended() && onRealClock()
	if reusable {
		w, _ := s.protocol.spare.Get().(*wiring)
		if w != nil && slices.EqualFunc(w.sizes, roles, func(size int, members []Func) bool { return size == len(members) }) {
			s.wiring, s.sizes, s.endpoints = w, w.sizes, w.endpoints
			return
		}
	}
	s.wiring = s.connect(roles)
	s.wiring.reusable = reusable
}

var loaded = time.Now()

// onRealClock reports whether the caller is outside every bubble of package synctest. A
// channel works only in the bubble in which it was made, or in none. The clock of a bubble
// has no monotonic reading, which Round would strip, and it starts in the year 2000.
func onRealClock() bool {
	now := time.Now()
	return now != now.Round(0) && !now.Before(loaded)
}

// passWiringOn leaves the wiring to a later session, if it can. No role may be running.
func (s *localSession) passWiringOn() {
	w := s.wiring
	if !w.reusable || !s.releaseEndpoints() {
		return
	}
	// Each role has ended properly, so its channel and its cells are empty.
	for _, e := range w.endpoints {
		e.session, e.ctx, e.fn, e.finished = nil, nil, nil, false
		e.until, e.untilDone = nil, nil
	}
	s.protocol.spare.Put(w)
}

// releaseEndpoints makes s forget its endpoints, unless something has gone wrong in it or
// they are kept. It reports whether it did.
func (s *session) releaseEndpoints() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil || s.kept || s.endpoints[0].aborted.Load() {
		return false
	}
	s.endpoints = nil
	return true
}

// keepEndpoints reports whether s still has its endpoints. If so, it will never release them.
func (s *session) keepEndpoints() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.kept = true
	return s.endpoints != nil
}
