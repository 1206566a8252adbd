package session

import (
	"context"
	"fmt"
	"maps"
	"slices"
)

// A Trace holds what a tracer adds to one session. Any field may be nil.
type Trace struct {
	// Metadata is added to that of [WithMetadata], if this process opens the session.
	Metadata map[string]string
	// Intercept is as for [WithInterceptor], and goes outside those interceptors.
	Intercept func(ctx context.Context, next func(context.Context) error) error
	// Observe is as for [WithObserver].
	Observe func(Event)
	// End is called last, with the session's outcome in this process.
	End func(error)
}

// WithTracer calls begin as each session begins in this process, before any peer
// is invited and any role starts. It is for packages such as otel, which need
// state for each session. The context is the opener's, or the server's. In one
// process, the Info has no Role.
//
// It may be given more than once. A panic in begin or End fails the session.
func WithTracer(begin func(ctx context.Context, info Info) Trace) Option {
	return func(c *config) {
		if begin != nil {
			c.tracers = append(c.tracers, begin)
		}
	}
}

// traced calls run, which plays this process's part of the session, between the
// hooks of the tracers. If one of them fails the session, run is still called, and
// finds that failure. role is the one role in this process, or else empty.
func (s *session) traced(role string, run func() error) error {
	if s.tracers == nil {
		return run()
	}
	blamed := s.endpoints[0].name
	var ends []func(error)
	var outermost []interceptor
	for _, begin := range s.tracers {
		var t Trace
		if err := guard(func() { t = begin(s.ctx.parent, s.info(role)) }); err != nil {
			s.fail(blamed, fmt.Errorf("tracer: %w", err))
		}
		if len(t.Metadata) > 0 && !s.served {
			metadata := map[string]string{}
			maps.Copy(metadata, s.metadata)
			maps.Copy(metadata, t.Metadata)
			s.metadata = metadata
		}
		if t.Intercept != nil {
			outermost = append(outermost, t.Intercept)
		}
		if t.Observe != nil {
			s.observers = append(slices.Clip(s.observers), t.Observe)
		}
		if t.End != nil {
			ends = append(ends, t.End)
		}
	}
	s.interceptors = append(outermost, s.interceptors...)
	if err := checkMetadata(s.metadata); err != nil {
		s.fail(blamed, err)
	}
	outcome := run()
	for _, end := range slices.Backward(ends) {
		if err := guard(func() { end(outcome) }); err != nil && outcome == nil {
			outcome = s.newError(blamed, fmt.Errorf("tracer: %w", err))
		}
	}
	return outcome
}

// guard calls a function of the user's, and returns its panic as an error.
func guard(callback func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = panicError(value)
		}
	}()
	callback()
	return nil
}
