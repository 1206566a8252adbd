package session

// This file passes the endpoints of a session that has succeeded on to the next one of its
// protocol, since making them would be much of the cost of a short session.
//
// What the user can keep of a session is a context or a token. Both lead to the session
// itself, which is never reused, so neither can tell of a later session or affect it.

import (
	"slices"
	"sync"
	"time"
)

// reusesEndpoints reports whether a success leaves the session's endpoints fit for another.
// Those of an extended protocol have links and losses that would have to be reset. The
// context of an interceptor may end after the session, and would then use its endpoint.
func (s *session) reusesEndpoints() bool {
	return s.interceptors == nil && s.tracers == nil && !s.protocol.extended()
}

// takeWiring gives s a spare wiring that fits the roles, or else a new one.
func (s *localSession) takeWiring(roles [][]Func) {
	reusable := s.reusesEndpoints() && s.window == 0 && !s.scheduled && onRealClock()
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
	for _, e := range w.endpoints {
		e.forgetSession()
	}
	s.protocol.spare.Put(w)
}

// spareEndpoints returns the pool for the node's endpoint, or nil if that is not to be reused.
func (n *node) spareEndpoints() *sync.Pool {
	if n.build.spare == nil || !n.twoParties() || !n.reusesEndpoints() {
		return nil
	}
	return &n.build.spare[n.id.role]
}

// takeEndpoint returns a spare endpoint for the node's role, or else a new one.
func (n *node) takeEndpoint() *networkEndpoint {
	if spare := n.spareEndpoints(); spare != nil {
		if e, ok := spare.Get().(*networkEndpoint); ok {
			return e
		}
	}
	return n.newEndpoint()
}

// passEndpointOn leaves the node's endpoint to a later session, if it can. The node must
// have disconnected. From then on it may read only the fields of n.self that never change.
func (n *node) passEndpointOn() {
	if spare := n.spareEndpoints(); spare != nil && n.releaseEndpoints() {
		n.self.forgetSession()
		clear(n.self.room.links[:])
		spare.Put(n.self)
	}
}

// forgetSession drops all that e holds of a session that has succeeded. Its role has ended
// properly, so its channel and its cells are empty already.
func (e *endpoint) forgetSession() {
	e.session, e.ctx, e.fn, e.finished = nil, nil, nil, false
	e.until, e.untilDone = nil, nil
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
