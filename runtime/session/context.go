package session

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// A sessionContext behaves like the result of context.WithCancelCause, but calls
// that function only when somebody needs more than a nil from Err. Registering
// with the parent is a large part of the cost of a short session, and many roles
// never look at their context.
type sessionContext struct {
	parent    context.Context
	cancelled atomic.Bool

	once        sync.Once
	made        atomic.Bool // child and cancelChild are set
	child       context.Context
	cancelChild context.CancelCauseFunc
}

// real returns the context that c stands for.
func (c *sessionContext) real() context.Context {
	c.once.Do(func() {
		c.child, c.cancelChild = context.WithCancelCause(c.parent)
		// This and cancel each set their flag before they read the other's, so
		// at least one of them cancels the child.
		c.made.Store(true)
		if c.cancelled.Load() {
			c.cancelChild(nil)
		}
	})
	return c.child
}

func (c *sessionContext) cancel(cause error) {
	if cause != nil {
		c.real() // only the child can keep a cause
	}
	c.cancelled.Store(true)
	if c.made.Load() {
		c.cancelChild(cause)
	}
}

// ended reports whether Err would return an error. It is small enough to be
// inlined, since every message asks.
func (c *sessionContext) ended() bool { return c.cancelled.Load() || c.parent.Err() != nil }

func (c *sessionContext) Err() error {
	if !c.ended() {
		return nil
	}
	// One of the two has been cancelled, so the child is, or is about to be.
	<-c.Done()
	return c.child.Err()
}

func (c *sessionContext) Deadline() (time.Time, bool) { return c.parent.Deadline() }
func (c *sessionContext) Done() <-chan struct{}       { return c.real().Done() }
func (c *sessionContext) String() string              { return fmt.Sprint(c.real()) }

// Value needs the child only for package context, which finds it by a key of its own. It
// asks for that key after it has called Done, or once the context has ended.
func (c *sessionContext) Value(key any) any {
	if c.made.Load() || c.ended() {
		return c.real().Value(key)
	}
	return c.parent.Value(key)
}

// A dialContext behaves like the result of context.WithDeadline, but starts its timer
// only when asked whether it has ended. A Dial that finds a connection in its pool never asks.
type dialContext struct {
	context.Context // the parent
	deadline        time.Time

	mu          sync.Mutex // guards the fields below
	cancelled   bool
	child       context.Context
	cancelChild context.CancelFunc
}

// real returns the context that c stands for.
func (c *dialContext) real() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.child == nil {
		c.child, c.cancelChild = context.WithDeadline(c.Context, c.deadline)
		if c.cancelled {
			c.cancelChild()
		}
	}
	return c.child
}

func (c *dialContext) cancel() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cancelled = true
	if c.child != nil {
		c.cancelChild()
	}
}

func (c *dialContext) Deadline() (time.Time, bool) { return c.real().Deadline() }
func (c *dialContext) Done() <-chan struct{}       { return c.real().Done() }
func (c *dialContext) Err() error                  { return c.real().Err() }

func (c *dialContext) Value(key any) any {
	c.mu.Lock()
	ctx := cmp.Or(c.child, c.Context)
	c.mu.Unlock()
	return ctx.Value(key)
}

// A roleContext is the context of a role's function. It leads back to the role, for
// functions such as [Lost].
//
// The user may keep it after the session, when the endpoint may be in another one. So
// whoever holds just the context may read only those fields of the endpoint that never
// change, which say who it is.
type roleContext struct {
	context.Context
	session  *session
	endpoint *endpoint
}

type roleKey struct{}

func (c *roleContext) Value(key any) any {
	if key == (roleKey{}) {
		return c
	}
	return c.Context.Value(key)
}

func (c *roleContext) String() string { return "the context of role " + c.endpoint.name }

// roleOf returns the session and the endpoint of the role that was given ctx, or nils.
func roleOf(ctx context.Context) (*session, *endpoint) {
	if c, ok := ctx.Value(roleKey{}).(*roleContext); ok {
		return c.session, c.endpoint
	}
	return nil, nil
}
