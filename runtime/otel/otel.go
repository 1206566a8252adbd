// Package otel reports sessions to OpenTelemetry, as traces and metrics.
//
// Give the same option to every process of a protocol:
//
//	telemetry := otel.WithTelemetry(otel.Config{})
//	err := RunClient(ctx, transport, client, telemetry)
//	err := ServeServer(ctx, listener, server, telemetry)
//
// A session is then one trace, under the span that is in the opener's context.
// The opener has a span named after the protocol, such as "Adder". Its children
// are the spans of the roles in all processes, such as "Adder/server", and each
// role's context holds its own. Payloads and metadata are never recorded.
//
// A role's span has the events "send" and "receive" for its first 64 messages,
// and "loss" for the first 32 losses that it takes a branch for. The attribute
// mpstgen.events.dropped counts the rest.
//
// Each process counts its own part of a session in these metrics:
//
//	mpstgen.sessions          sessions that have begun
//	mpstgen.sessions.active   sessions under way
//	mpstgen.session.duration  seconds from the beginning to the outcome
//	mpstgen.session.failures  sessions that have failed
//	mpstgen.session.losses    "if lost" branches taken
//
// They have the attribute mpstgen.protocol and, over a transport, mpstgen.role,
// which is without the index of a member. A failure adds error.type.
package otel

import (
	"context"
	"time"

	global "go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Config says where the telemetry goes. The zero Config uses the providers that
// the program has registered with go.opentelemetry.io/otel.
type Config struct {
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider
	// Propagator carries the trace between processes, in the session's metadata.
	// The default is the registered one, or W3C Trace Context if there is none.
	Propagator propagation.TextMapPropagator
}

// scope is the name of the instrumentation.
const scope = "github.com/mpstgen/mpstgen/runtime/otel"

const (
	protocolKey = attribute.Key("mpstgen.protocol")
	roleKey     = attribute.Key("mpstgen.role")
	sessionKey  = attribute.Key("mpstgen.session.id")
	peerKey     = attribute.Key("mpstgen.peer")
	labelKey    = attribute.Key("mpstgen.label")
	causeKey    = attribute.Key("mpstgen.cause")
	droppedKey  = attribute.Key("mpstgen.events.dropped")
	errorKey    = attribute.Key("error.type")
)

// WithTelemetry returns an option that traces and measures each session that it
// is given to. Make it once, and use it for all.
func WithTelemetry(config Config) session.Option {
	if config.TracerProvider == nil {
		config.TracerProvider = global.GetTracerProvider()
	}
	if config.MeterProvider == nil {
		config.MeterProvider = global.GetMeterProvider()
	}
	t := &telemetry{
		tracer:     config.TracerProvider.Tracer(scope),
		metrics:    newMetrics(config.MeterProvider.Meter(scope)),
		propagator: config.Propagator,
	}
	return session.WithTracer(t.begin)
}

// telemetry holds what all the sessions of one option share.
type telemetry struct {
	tracer     trace.Tracer
	metrics    metrics
	propagator propagation.TextMapPropagator // nil for the default
}

// currentPropagator looks for the registered propagator in each session, because a
// program may register it after it has made the option.
func (t *telemetry) currentPropagator() propagation.TextMapPropagator {
	if t.propagator != nil {
		return t.propagator
	}
	if registered := global.GetTextMapPropagator(); len(registered.Fields()) > 0 {
		return registered
	}
	return propagation.TraceContext{}
}

// begin starts the span and the metrics of this process's part of a session.
func (t *telemetry) begin(ctx context.Context, info session.Info) session.Trace {
	began := time.Now()
	spans := &sessionSpans{telemetry: t, info: info, roles: map[string]*roleSpan{}}
	ctx, metadata := spans.start(ctx)
	attributes := metricAttributes(info)
	t.metrics.begin(ctx, attributes)
	return session.Trace{
		Metadata:  metadata,
		Intercept: spans.intercept,
		Observe: func(e session.Event) {
			spans.observe(e)
			if e.Lost != nil {
				t.metrics.losses.Add(ctx, 1, attributes)
			}
		},
		End: func(err error) {
			t.metrics.end(ctx, attributes, time.Since(began), err)
			spans.end(err)
		},
	}
}
