package session

import (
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
func (c *sessionContext) Value(key any) any           { return c.real().Value(key) }
func (c *sessionContext) String() string              { return fmt.Sprint(c.real()) }

// A roleContext is the context of a role's function. It leads back to the
// role's endpoint, for functions such as [Lost].
type roleContext struct {
	context.Context
	endpoint *endpoint
}

type endpointKey struct{}

func (c *roleContext) Value(key any) any {
	if key == (endpointKey{}) {
		return c.endpoint
	}
	return c.Context.Value(key)
}

func (c *roleContext) String() string { return "the context of role " + c.endpoint.name }

// endpointOf returns the endpoint of the role that was given ctx, or nil.
func endpointOf(ctx context.Context) *endpoint {
	e, _ := ctx.Value(endpointKey{}).(*endpoint)
	return e
}
