package session

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
)

// String returns the message as a protocol would write it, with its values, as
// in "client -> server: Add(x=2, y=3)" or "m -> w [0.5]". A loss reads as in
// "shipping -> order: lost (its cause)".
func (e Event) String() string {
	if e.Label == "" && e.Lost == nil {
		return e.From + " -> " + e.To + " " + e.content()
	}
	return e.From + " -> " + e.To + ": " + e.content()
}

// content returns the label and the payload. A value that implements
// [slog.LogValuer] can hide what it holds.
func (e Event) content() string {
	if e.Lost != nil {
		return "lost (" + e.lossText() + ")"
	}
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

// lossText returns the cause of a loss on one line, without the role's name and
// without the stack of a panic.
func (e Event) lossText() string {
	cause := e.Lost
	if lost, ok := cause.(*Error); ok {
		cause = lost.Err
	}
	line, _, _ := strings.Cut(fmt.Sprint(cause), "\n")
	return line
}

// LogTo returns an observer, for [WithObserver], that logs each message at the
// level, with the keys protocol, from, to, label and payload. A loss has the
// key cause in place of the last two. A payload type that holds secrets should
// implement [slog.LogValuer].
func LogTo(logger *slog.Logger, level slog.Level) func(Event) {
	return func(e Event) {
		if e.Lost != nil {
			logger.LogAttrs(context.Background(), level, "loss",
				slog.String("protocol", e.Protocol), slog.String("from", e.From), slog.String("to", e.To),
				slog.String("cause", e.lossText()))
			return
		}
		logger.LogAttrs(context.Background(), level, "message",
			slog.String("protocol", e.Protocol), slog.String("from", e.From), slog.String("to", e.To),
			slog.String("label", e.Label), slog.GroupAttrs("payload", e.Payload...))
	}
}
