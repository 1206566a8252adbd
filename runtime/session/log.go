package session

import (
	"context"
	"log/slog"
	"strings"
)

// String returns the message as a protocol would write it, with its values, as
// in "client -> server: Add(x=2, y=3)" or "m -> w [0.5]".
func (e Event) String() string {
	if e.Label == "" {
		return e.From + " -> " + e.To + " " + e.content()
	}
	return e.From + " -> " + e.To + ": " + e.content()
}

// content returns the label and the payload. A value that implements
// [slog.LogValuer] can hide what it holds.
func (e Event) content() string {
	if e.Label == "" && len(e.Payload) == 1 {
		return "[" + e.Payload[0].Value.Resolve().String() + "]"
	}
	if len(e.Payload) == 0 {
		return e.Label
	}
	fields := make([]string, len(e.Payload))
	for i, field := range e.Payload {
		fields[i] = field.Key + "=" + field.Value.Resolve().String()
	}
	return e.Label + "(" + strings.Join(fields, ", ") + ")"
}

// LogTo returns an observer, for [WithObserver], that logs each message at the
// level, with the keys protocol, from, to, label and payload. A payload type
// that holds secrets should implement [slog.LogValuer].
func LogTo(logger *slog.Logger, level slog.Level) func(Event) {
	return func(e Event) {
		logger.LogAttrs(context.Background(), level, "message",
			slog.String("protocol", e.Protocol), slog.String("from", e.From), slog.String("to", e.To),
			slog.String("label", e.Label), slog.GroupAttrs("payload", e.Payload...))
	}
}
