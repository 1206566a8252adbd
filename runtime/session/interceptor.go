package session

import (
	"context"
	"errors"
	"sync/atomic"
)

// An interceptor is the argument of WithInterceptor.
type interceptor = func(ctx context.Context, next func(context.Context) error) error

// WithInterceptor wraps the function of each role in this process. Calling next
// runs the function, and returns its error. It may be given more than once, and
// the first is outermost. [InfoFrom] tells an interceptor which role it wraps.
//
// An interceptor may pass next another context. If that ends before the function
// does, the role fails. It refuses a session by returning an error without calling
// next. It may replace the function's error, but it cannot make a role succeed:
// returning nil is an error unless next was called, once, and has returned nil.
func WithInterceptor(intercept func(ctx context.Context, next func(context.Context) error) error) Option {
	return func(c *config) {
		if intercept != nil {
			c.interceptors = append(c.interceptors, intercept)
		}
	}
}

var (
	errNextNotDone = errors.New("an interceptor returned nil, though the role's function had not been called or had not returned")
	errNextTwice   = errors.New("an interceptor called next twice, or after it had returned")
)

// intercept runs fn inside the session's interceptors.
func (e *endpoint) intercept(fn Func) error {
	outer := *e.ctx // a copy, since e.ctx will be derived from it
	// An interceptor may call next from another goroutine, and not wait for it.
	var called atomic.Bool
	var result atomic.Pointer[error]
	next := func(ctx context.Context) error {
		if called.Swap(true) {
			return errNextTwice
		}
		if ctx.Done() != outer.Done() {
			stop := context.AfterFunc(ctx, func() { e.contextEnded(ctx) })
			defer stop()
		}
		e.ctx.Context = ctx
		err := e.run(fn)
		result.Store(&err)
		return err
	}
	interceptors := e.session.interceptors
	for i := len(interceptors) - 1; i >= 0; i-- {
		inner := next
		next = func(ctx context.Context) error { return interceptors[i](ctx, inner) }
	}
	defer called.Store(true)
	if err := next(&outer); err != nil {
		return err
	}
	if err := result.Load(); err != nil {
		return *err
	}
	return errNextNotDone
}

// contextEnded fails e's role because the context that an interceptor gave it
// has ended. It runs on a goroutine of its own, which must not touch a scheduler:
// there, a fallible role is lost only when its function returns the error.
func (e *endpoint) contextEnded(ctx context.Context) {
	if e.failure() == nil && (e.cancel == nil || e.coroutine == nil) {
		e.fail(contextError(ctx))
	}
}
