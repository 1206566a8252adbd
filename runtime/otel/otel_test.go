package otel_test

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/baggage"
	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/otel"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// A recorder keeps telemetry in memory.
type recorder struct {
	spans   *tracetest.InMemoryExporter
	metrics *sdkmetric.ManualReader
	config  otel.Config
}

func newRecorder() *recorder {
	r := &recorder{spans: tracetest.NewInMemoryExporter(), metrics: sdkmetric.NewManualReader()}
	r.config = otel.Config{
		TracerProvider: sdktrace.NewTracerProvider(sdktrace.WithSyncer(r.spans)),
		MeterProvider:  sdkmetric.NewMeterProvider(sdkmetric.WithReader(r.metrics)),
	}
	return r
}

// wantSpans compares a line for each span, with its parent, status and events. All
// must be in one trace.
func (r *recorder) wantSpans(t *testing.T, want ...string) {
	t.Helper()
	spans := r.spans.GetSpans()
	names := map[trace.SpanID]string{}
	for _, span := range spans {
		names[span.SpanContext.SpanID()] = span.Name
	}
	var got []string
	for _, span := range spans {
		line := fmt.Sprintf("%s (%s) in %q", span.Name, span.SpanKind, names[span.Parent.SpanID()])
		if span.Status.Description != "" {
			line += " failed: " + span.Status.Description
		}
		for _, event := range span.Events {
			line += "; " + event.Name
			for _, a := range event.Attributes {
				line += " " + a.Value.AsString()
			}
		}
		got = append(got, line)
		if span.SpanContext.TraceID() != spans[0].SpanContext.TraceID() {
			t.Errorf("%s is in another trace than %s", span.Name, spans[0].Name)
		}
	}
	slices.Sort(got)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

// wantMetrics compares a line for each series, with its sum or its count.
func (r *recorder) wantMetrics(t *testing.T, want ...string) {
	t.Helper()
	var data metricdata.ResourceMetrics
	if err := r.metrics.Collect(t.Context(), &data); err != nil {
		t.Fatal(err)
	}
	var got []string
	add := func(m metricdata.Metrics, set attribute.Set, value int64) {
		got = append(got, strings.ReplaceAll(fmt.Sprintf("%s{%s} %d", m.Name, set.Encoded(attribute.DefaultEncoder()), value), "mpstgen.", ""))
	}
	for _, m := range data.ScopeMetrics[0].Metrics {
		switch series := m.Data.(type) {
		case metricdata.Sum[int64]:
			for _, point := range series.DataPoints {
				add(m, point.Attributes, point.Value)
			}
		case metricdata.Histogram[float64]:
			for _, point := range series.DataPoints {
				add(m, point.Attributes, int64(point.Count))
			}
		}
	}
	slices.Sort(got)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

// guestFailsAt returns roles whose guest fails at a step; for -1, never.
func guestFailsAt(step int, fault func() error) jobs.Player {
	return jobs.Player{Record: func(string) {}, Patience: time.Hour, Step: func(_ context.Context, _ string, n int) error {
		if n == step {
			return fault()
		}
		return nil
	}}
}

func TestALossInOneProcess(t *testing.T) {
	r := newRecorder()
	ctx, request := r.config.TracerProvider.Tracer("test").Start(t.Context(), "request")
	err := jobs.RunHold(ctx, guestFailsAt(2, func() error { panic("boom") }).Hold(), otel.WithTelemetry(r.config))
	request.End()
	if err != nil {
		t.Fatal(err)
	}
	r.wantSpans(t,
		`Hold (internal) in "request"`,
		`Hold/desk (internal) in "Hold"; receive guest Pick; send seats Hold; send guest Held; loss guest session Hold: role guest: panic: boom; send seats Free`,
		`Hold/guest (internal) in "Hold" failed: it panicked, or called runtime.Goexit; send desk Pick; receive desk Held`,
		`Hold/seats (internal) in "Hold"; receive desk Hold; receive desk Free`,
		`request (internal) in ""`)
	r.wantMetrics(t, "session.duration{protocol=Hold} 1", "session.losses{protocol=Hold} 1",
		"sessions.active{protocol=Hold} 0", "sessions{protocol=Hold} 1")
}

func TestFailuresAreCounted(t *testing.T) {
	r := newRecorder()
	option := otel.WithTelemetry(r.config)
	for _, cause := range []error{io.EOF, context.DeadlineExceeded, context.DeadlineExceeded} {
		if err := jobs.RunHold(t.Context(), guestFailsAt(0, func() error { return cause }).Hold(), option); err == nil {
			t.Fatal("the session has succeeded")
		}
	}
	r.wantMetrics(t,
		"session.duration{error.type=_OTHER,protocol=Hold} 1", "session.duration{error.type=deadline_exceeded,protocol=Hold} 2",
		"session.failures{error.type=_OTHER,protocol=Hold} 1", "session.failures{error.type=deadline_exceeded,protocol=Hold} 2",
		"sessions.active{protocol=Hold} 0", "sessions{protocol=Hold} 3")
}

func TestEventsAreBounded(t *testing.T) {
	const replicas = 100
	r := newRecorder()
	// Each replica takes its message and fails, so the leader has 102 messages and 100 losses.
	player := guestFailsAt(1, func() error { return io.EOF })
	if err := jobs.RunWrite(t.Context(), player.Write(replicas), otel.WithTelemetry(r.config)); err != nil {
		t.Fatal(err)
	}
	spans := r.spans.GetSpans()
	leader := spans[slices.IndexFunc(spans, func(s tracetest.SpanStub) bool { return s.Name == "Write/leader" })]
	dropped := attribute.Int("mpstgen.events.dropped", 2*replicas+2-96)
	if len(spans) != replicas+3 || len(leader.Events) != 96 || !slices.Contains(leader.Attributes, dropped) {
		t.Errorf("%d spans; the leader's has %d events, and the attributes %v", len(spans), len(leader.Events), leader.Attributes)
	}
}

func TestOneTraceAcrossConnections(t *testing.T) {
	r := newRecorder()
	r.config.Propagator = propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, propagation.Baggage{})
	player := guestFailsAt(-1, nil)
	listen := func(peers map[string]string) *tcp.Listener {
		l, err := tcp.Listen("127.0.0.1:0", tcp.Config{Peers: peers})
		if err != nil {
			t.Fatal(err)
		}
		return l
	}
	seats := listen(nil)
	desk := listen(map[string]string{"seats": seats.Addr().String()})
	transport := tcp.NewTransport(tcp.Config{Peers: map[string]string{"desk": desk.Addr().String(), "seats": seats.Addr().String()}})
	defer transport.Close()

	// The servers share nothing with the opener but the exporters.
	serving, stop := context.WithCancel(t.Context())
	var servers sync.WaitGroup
	var tenant string
	servers.Go(func() { jobs.ServeDesk(serving, desk, player.Desk, otel.WithTelemetry(r.config)) })
	servers.Go(func() {
		jobs.ServeSeats(serving, seats, player.Seats, otel.WithTelemetry(r.config),
			session.WithInterceptor(func(ctx context.Context, next func(context.Context) error) error {
				tenant = baggage.FromContext(ctx).Member("tenant").Value()
				ctx, query := r.config.TracerProvider.Tracer("test").Start(ctx, "query")
				defer query.End()
				return next(ctx)
			}))
	})
	bag, _ := baggage.Parse("tenant=north")
	err := jobs.RunGuest(baggage.ContextWithBaggage(t.Context(), bag), transport, player.Guest, otel.WithTelemetry(r.config))
	stop()
	servers.Wait()
	if err != nil || tenant != "north" {
		t.Fatalf("error %v; the tenant is %q", err, tenant)
	}
	r.wantSpans(t,
		`Hold (client) in ""`,
		`Hold/desk (server) in "Hold"; receive guest Pick; send seats Hold; send guest Held; receive guest Pay; send seats Sell`,
		`Hold/guest (internal) in "Hold"; send desk Pick; receive desk Held; send desk Pay`,
		`Hold/seats (server) in "Hold"; receive desk Hold; receive desk Sell`,
		`query (internal) in "Hold/seats"`)
	var want []string
	for _, series := range []string{"session.duration{%s} 1", "sessions.active{%s} 0", "sessions{%s} 1"} {
		for _, role := range []string{"desk", "guest", "seats"} {
			want = append(want, fmt.Sprintf(series, "protocol=Hold,role="+role))
		}
	}
	r.wantMetrics(t, want...)
}
