package session

import "log/slog"

// An Event is a message that its receiver has taken.
type Event struct {
	Protocol string
	// From and To are roles, as in "client" or "worker[2]".
	From, To string
	// Label is empty for a value message.
	Label string
	// Payload has the name and the value of each field. Pointers, slices and
	// maps in it are shared with the roles: read them only during the call.
	Payload []slog.Attr
}

// observe reports a message whose payload is in c.
func (s *session) observe(from, to string, message int, c cell) {
	m := &s.protocol.Messages[message]
	event := Event{Protocol: s.protocol.Name, From: from, To: to, Label: m.label}
	for i, v := range m.values(c) {
		event.Payload = append(event.Payload, slog.Any(m.fields[i].Name, v.Interface()))
	}
	s.observing.Lock()
	defer s.observing.Unlock()
	for _, observe := range s.observers {
		observe(event)
	}
}
