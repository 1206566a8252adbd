package otel

import (
	"context"
	"errors"
	"strings"
	"sync"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A span has this many events at most. Losses are counted apart, so that a long
// stream does not hide them. Together they stay below the SDK's default of 128,
// past which it would drop the oldest.
const (
	maxMessageEvents = 64
	maxLossEvents    = 32
)

// sessionSpans holds the spans of one session in this process.
type sessionSpans struct {
	*telemetry
	info session.Info
	// root lasts until the outcome. At the opener it is the parent of all roles'
	// spans. At a served role it is that role's span.
	root trace.Span

	mu    sync.Mutex
	roles map[string]*roleSpan // those whose functions are running, by name
}

// A roleSpan counts the events that a role's span was offered.
type roleSpan struct {
	trace.Span
	messages, losses int
}

// start starts the root span. At the opener, it returns the metadata that leads
// the other processes to that span.
func (s *sessionSpans) start(ctx context.Context) (_ context.Context, metadata map[string]string) {
	if s.info.Served {
		ctx, s.root = s.startRole(s.extract(ctx), s.info.Role, trace.SpanKindServer)
		return ctx, nil
	}
	if s.info.Role == "" { // all roles are in this process
		ctx, s.root = s.tracer.Start(ctx, s.info.Protocol, s.attributes())
		return ctx, nil
	}
	ctx, s.root = s.tracer.Start(ctx, s.info.Protocol, s.attributes(), trace.WithSpanKind(trace.SpanKindClient))
	metadata = map[string]string{}
	s.currentPropagator().Inject(ctx, propagation.MapCarrier(metadata))
	return ctx, metadata
}

// extract adds to ctx what the opener has propagated: its span, and any baggage.
func (s *sessionSpans) extract(ctx context.Context) context.Context {
	return s.currentPropagator().Extract(ctx, propagation.MapCarrier(s.info.Metadata))
}

func (s *sessionSpans) attributes(more ...attribute.KeyValue) trace.SpanStartOption {
	return trace.WithAttributes(append(more, protocolKey.String(s.info.Protocol), sessionKey.String(s.info.ID))...)
}

func (s *sessionSpans) startRole(ctx context.Context, role string, kind trace.SpanKind) (context.Context, trace.Span) {
	return s.tracer.Start(ctx, s.info.Protocol+"/"+withoutIndex(role), s.attributes(roleKey.String(role)), trace.WithSpanKind(kind))
}

// withoutIndex turns "worker[2]" into "worker", so that the number of names of
// spans and of series of metrics does not grow with a family.
func withoutIndex(role string) string {
	name, _, _ := strings.Cut(role, "[")
	return name
}

var errNoReturn = errors.New("it panicked, or called runtime.Goexit")

// intercept runs a role's function with the role's span in its context.
func (s *sessionSpans) intercept(ctx context.Context, next func(context.Context) error) (err error) {
	role, span := session.InfoFrom(ctx).Role, &roleSpan{Span: s.root}
	if s.info.Served {
		ctx = trace.ContextWithSpan(s.extract(ctx), s.root)
	} else {
		ctx, span.Span = s.startRole(trace.ContextWithSpan(ctx, s.root), role, trace.SpanKindInternal)
	}
	s.mu.Lock()
	s.roles[role] = span
	s.mu.Unlock()

	err = errNoReturn
	defer func() {
		s.mu.Lock()
		delete(s.roles, role)
		s.mu.Unlock()
		if dropped := max(span.messages-maxMessageEvents, 0) + max(span.losses-maxLossEvents, 0); dropped > 0 {
			span.SetAttributes(droppedKey.Int(dropped))
		}
		if !s.info.Served {
			endSpan(span, err)
		}
	}()
	return next(ctx)
}

// observe adds an event to the spans of those of its roles that run in this process.
func (s *sessionSpans) observe(e session.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sender, receiver := s.roles[e.From], s.roles[e.To]
	if e.Lost == nil {
		sender.addMessage("send", e.To, e.Label)
		receiver.addMessage("receive", e.From, e.Label)
	} else if receiver != nil {
		receiver.losses++
		if receiver.losses <= maxLossEvents {
			receiver.AddEvent("loss", trace.WithAttributes(peerKey.String(e.From), causeKey.String(summary(e.Lost))))
		}
	}
}

// addMessage does nothing if r is nil.
func (r *roleSpan) addMessage(name, peer, label string) {
	if r == nil {
		return
	}
	r.messages++
	if r.messages <= maxMessageEvents && r.IsRecording() {
		r.AddEvent(name, trace.WithAttributes(peerKey.String(peer), labelKey.String(label)))
	}
}

func (s *sessionSpans) end(outcome error) { endSpan(s.root, outcome) }

func endSpan(span trace.Span, err error) {
	if err != nil {
		span.SetAttributes(errorKey.String(errorType(err)))
		span.SetStatus(codes.Error, summary(err))
	}
	span.End()
}

// summary returns the first line of an error, which leaves out the stack of a panic.
func summary(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return wire.Printable(line)
}
