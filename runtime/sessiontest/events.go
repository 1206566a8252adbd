package sessiontest

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/internal/forms"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// An eventLog collects what the roles of a test say that they have done.
type eventLog struct {
	mu     sync.Mutex
	events []string
}

func (l *eventLog) add(event string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, event)
}

// drain returns the events in sorted order, and forgets them.
func (l *eventLog) drain() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	events := l.events
	l.events = nil
	slices.Sort(events)
	return events
}

// want checks the events since the last call, which may have come in any order.
func (l *eventLog) want(t *testing.T, want ...string) {
	t.Helper()
	if got := l.drain(); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("got the events %q, want %q", got, want)
	}
}

// actions holds what a role does at some of its events.
type actions map[string]func(context.Context) error

// player returns roles that log their events, and then take the actions.
func (l *eventLog) player(at actions) forms.Player {
	return forms.Player{At: func(ctx context.Context, event string) error {
		l.add(event)
		if act := at[event]; act != nil {
			return act(ctx)
		}
		return nil
	}}
}

func failRole(context.Context) error { return errInjected }

// stallRole blocks until the role is cancelled.
func stallRole(ctx context.Context) error {
	<-ctx.Done()
	return context.Cause(ctx)
}

// patient makes servers let their sessions end by themselves, so that
// [fixture.outcomes] sees how they do.
var patient = session.WithShutdownGrace(watchdog)

// outcomes shuts the servers down, and returns the errors of each role, given that
// of the opener. In one process the opener stands for all.
func (s *fixture) outcomes(opener error) map[string][]error {
	errs := map[string][]error{}
	if s.listeners != nil {
		s.shutDown()
		s.serving.Wait()
	}
	if opener != nil {
		errs[s.roles[0].name] = []error{opener}
	}
	for len(s.reports) > 0 {
		r := (<-s.reports).(report)
		errs[r.server] = append(errs[r.server], r)
	}
	return errs
}

// A dialHook is a listener whose dials go through a function of the test.
type dialHook struct {
	session.Listener
	dial func(ctx context.Context, peer session.Peer, next session.Transport) (session.Conn, error)
}

func (h dialHook) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	return h.dial(ctx, peer, h.Listener)
}

// serveAll serves the roles of a fixture from [listen], except for those named.
func (s *fixture) serveAll(except ...string) {
	for _, r := range s.roles {
		if slices.Contains(except, r.name) {
			s.listeners[r.name].Close()
		} else {
			s.serve(r)
		}
	}
}
