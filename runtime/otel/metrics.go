package otel

import (
	"context"
	"errors"
	"time"

	global "go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// metrics holds the instruments that the package's documentation lists.
type metrics struct {
	sessions, failures, losses metric.Int64Counter
	active                     metric.Int64UpDownCounter
	duration                   metric.Float64Histogram
}

// newMetrics never fails. As is usual in OpenTelemetry, an error goes to the
// registered handler, and the program runs on without the measurements.
func newMetrics(meter metric.Meter) metrics {
	var m metrics
	var errs [5]error
	sessions := metric.WithUnit("{session}")
	m.sessions, errs[0] = meter.Int64Counter("mpstgen.sessions", sessions, metric.WithDescription("Sessions that have begun."))
	m.active, errs[1] = meter.Int64UpDownCounter("mpstgen.sessions.active", sessions, metric.WithDescription("Sessions under way."))
	m.failures, errs[2] = meter.Int64Counter("mpstgen.session.failures", sessions, metric.WithDescription("Sessions that have failed."))
	m.losses, errs[3] = meter.Int64Counter("mpstgen.session.losses", metric.WithUnit("{loss}"),
		metric.WithDescription("Branches taken for a lost role."))
	m.duration, errs[4] = meter.Float64Histogram("mpstgen.session.duration", metric.WithUnit("s"),
		metric.WithDescription("Time from the beginning of a session to its outcome."),
		metric.WithExplicitBucketBoundaries(0.0001, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60, 600))
	if err := errors.Join(errs[:]...); err != nil {
		global.Handle(err)
		return newMetrics(noop.Meter{})
	}
	return m
}

func metricAttributes(info session.Info) metric.MeasurementOption {
	attributes := []attribute.KeyValue{protocolKey.String(info.Protocol)}
	if info.Role != "" {
		attributes = append(attributes, roleKey.String(withoutIndex(info.Role)))
	}
	return metric.WithAttributes(attributes...)
}

func (m *metrics) begin(ctx context.Context, attributes metric.MeasurementOption) {
	m.sessions.Add(ctx, 1, attributes)
	m.active.Add(ctx, 1, attributes)
}

func (m *metrics) end(ctx context.Context, attributes metric.MeasurementOption, took time.Duration, outcome error) {
	m.active.Add(ctx, -1, attributes)
	if outcome == nil {
		m.duration.Record(ctx, took.Seconds(), attributes)
		return
	}
	kind := metric.WithAttributes(errorKey.String(errorType(outcome)))
	m.duration.Record(ctx, took.Seconds(), attributes, kind)
	m.failures.Add(ctx, 1, attributes, kind)
}

// errorType returns one of a few fixed words, which a metric can have as a value.
func errorType(err error) string {
	switch {
	case errors.Is(err, session.ErrRefused):
		return "refused"
	case errors.Is(err, session.ErrUnavailable):
		return "unavailable"
	case errors.Is(err, session.ErrPeerLost):
		return "peer_lost"
	case errors.Is(err, session.ErrStaleState):
		return "stale_state"
	case errors.Is(err, context.DeadlineExceeded):
		return "deadline_exceeded"
	case errors.Is(err, context.Canceled):
		return "canceled"
	}
	return "_OTHER" // OpenTelemetry's word for any other
}
