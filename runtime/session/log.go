package session

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// String returns the message as a protocol would write it, with its values, as
// in "client -> server: Add(x=2, y=3)" or "m -> w [0.5]". A loss reads as in
// "shipping -> order: lost (its cause)".
//
// The result is safe to log, though a peer has chosen the values: what is not
// printable is escaped as in Go, and each value is cut at 512 bytes.
func (e Event) String() string {
	if e.Label == "" && e.Lost == nil {
		return e.From + " -> " + e.To + " " + e.content(wire.Printable)
	}
	return e.From + " -> " + e.To + ": " + e.content(wire.Printable)
}

// content returns the label and the payload, with clean applied to each value.
// A value that implements [slog.LogValuer] can hide what it holds.
func (e Event) content(clean func(string) string) string {
	text := func(field slog.Attr) string { return clean(field.Value.Resolve().String()) }
	switch {
	case e.Lost != nil:
		return "lost (" + clean(e.lossText()) + ")"
	case e.Label == "" && len(e.Payload) == 1:
		return "[" + text(e.Payload[0]) + "]"
	case len(e.Payload) == 0:
		return e.Label
	}
	fields := make([]string, len(e.Payload))
	for i, field := range e.Payload {
		fields[i] = field.Key + "=" + text(field)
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

// maxLogged is the longest text of a value that is logged or drawn as it is.
const maxLogged = 4 << 10

// shortened returns a text of at most maxLogged bytes unchanged, and the
// beginning of any other.
func shortened(text string) string {
	if len(text) > maxLogged {
		return wire.Printable(text)
	}
	return text
}

// LogTo returns an observer, for [WithObserver], that logs each message at the
// level, with the keys protocol, session, from, to, label and payload. A loss has
// the key cause in place of the last two.
//
// Of a value whose text is longer than 4 KiB, it logs the beginning. A payload
// type that holds secrets should implement [slog.LogValuer].
func LogTo(logger *slog.Logger, level slog.Level) func(Event) {
	return func(e Event) {
		ctx := context.Background()
		if !logger.Enabled(ctx, level) {
			return
		}
		attrs := []slog.Attr{
			slog.String("protocol", e.Protocol), slog.String("session", e.Session),
			slog.String("from", e.From), slog.String("to", e.To),
		}
		if e.Lost != nil {
			logger.LogAttrs(ctx, level, "loss", append(attrs, slog.String("cause", shortened(e.lossText())))...)
			return
		}
		payload := make([]slog.Attr, len(e.Payload))
		for i, field := range e.Payload {
			payload[i] = slog.Attr{Key: field.Key, Value: field.Value.Resolve()}
			if text := payload[i].Value.String(); len(text) > maxLogged {
				payload[i] = slog.String(field.Key, shortened(text))
			}
		}
		logger.LogAttrs(ctx, level, "message", append(attrs, slog.String("label", e.Label), slog.GroupAttrs("payload", payload...))...)
	}
}
