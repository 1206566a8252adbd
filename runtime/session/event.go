package session

import (
	"fmt"
	"log/slog"
)

// An Event is a message that its receiver has taken, or the loss of the sender
// that the receiver has taken in place of one.
type Event struct {
	Protocol string
	// From and To are roles, as in "client" or "worker[2]".
	From, To string
	// Label is empty for a value message, and for a loss.
	Label string
	// Payload has the name and the value of each field. Pointers, slices and
	// maps in it are shared with the roles: read them only during the call.
	Payload []slog.Attr
	// Lost is nil for a message. Otherwise From is lost for this reason, and To
	// has taken its "if lost" branch.
	Lost error
	// Session is the session's [Info.ID].
	Session string
}

// observe reports a message whose payload is in c.
func (s *session) observe(from, to string, message int, c cell) {
	m := &s.protocol.Messages[message]
	event := Event{From: from, To: to, Label: m.label}
	for i, v := range m.values(c) {
		event.Payload = append(event.Payload, slog.Any(m.fields[i].Name, v.Interface()))
	}
	s.notify(event)
}

// notify calls the observers. One that does not return fails the whole session,
// and not just the role on whose goroutine it happens to run: the other role of
// the message still waits to be woken.
func (s *session) notify(event Event) {
	event.Protocol, event.Session = s.protocol.Name, s.identifier()
	s.observing.Lock()
	defer s.observing.Unlock()
	returned := false
	defer func() {
		if returned {
			return
		}
		role := event.To
		if len(s.endpoints) == 1 {
			role = s.endpoints[0].name // the receiver may be in another process
		}
		s.fail(role, fmt.Errorf("observer: %w", abnormalExit(recover())))
	}()
	for _, observe := range s.observers {
		observe(event)
	}
	returned = true
}
