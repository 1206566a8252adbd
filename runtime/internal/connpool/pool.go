package connpool

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/session"
)

const (
	// maxIdle bounds the connections kept for each address.
	maxIdle = 256
	// maxIdleTime is below the minute after which load balancers tend to
	// forget a connection.
	maxIdleTime = 45 * time.Second
)

// A Pool dials connections, and holds them between sessions.
type Pool struct {
	// Connect makes a new connection.
	Connect func(ctx context.Context, address string) (Stream, error)

	mu      sync.Mutex               // guards the fields below
	idle    map[string][]*connection // by address, oldest first
	sweeper sweeper
	closed  bool
}

// Dial returns a connection to an address: the idle one that was used last, or a
// new one if there is none or ctx asks for a [capability.FreshDial].
func (p *Pool) Dial(ctx context.Context, address string) (session.Conn, error) {
	c := &dialled{pool: p, address: address}
	if !capability.FreshDial(ctx) {
		for c.connection = p.take(address); c.connection != nil; c.connection = p.take(address) {
			if c.Reusable() && !c.closedByServer() {
				return c, nil
			}
			c.Stream.Close()
		}
	}
	stream, err := p.Connect(ctx, address)
	if err != nil {
		return nil, err
	}
	c.connection = &connection{Stream: stream, hasInput: inputProbe(stream.Underlying())}
	return c, nil
}

// Close closes the idle connections, and from then on each that is released.
func (p *Pool) Close() {
	p.mu.Lock()
	all := p.idle
	p.idle, p.closed = nil, true
	p.sweeper.stop()
	p.mu.Unlock()
	for _, idle := range all {
		closeAll(idle)
	}
}

// take removes and returns the connection that was used last, or returns nil.
func (p *Pool) take(address string) *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	idle := p.idle[address]
	if len(idle) == 0 {
		return nil
	}
	c := idle[len(idle)-1]
	p.idle[address] = slices.Delete(idle, len(idle)-1, len(idle))
	return c
}

// put adds a connection, and reports whether there was room for it.
func (p *Pool) put(address string, c *connection) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	idle := p.idle[address]
	if p.closed || len(idle) == maxIdle {
		return false
	}
	if p.idle == nil {
		p.idle = map[string][]*connection{}
	}
	c.history.Released = time.Now()
	p.idle[address] = append(idle, c)
	if !p.sweeper.running() {
		p.sweeper.start(p.sweep)
	}
	return true
}

// sweep closes the connections that have been idle for too long.
func (p *Pool) sweep() {
	p.mu.Lock()
	maps.DeleteFunc(p.idle, func(_ string, idle []*connection) bool { return len(idle) == 0 })
	addresses := slices.Collect(maps.Keys(p.idle))
	if p.sweeper.stop(); len(addresses) > 0 {
		p.sweeper.start(p.sweep)
	}
	p.mu.Unlock()
	for _, address := range addresses {
		p.closeIdle(address, func(c *connection) bool { return c.idleFor(maxIdleTime - sweepInterval) })
	}
}

// closeIdle removes and closes the idle connections to an address that match.
func (p *Pool) closeIdle(address string, match func(*connection) bool) {
	var matched []*connection
	p.mu.Lock()
	if idle, ok := p.idle[address]; ok {
		p.idle[address] = slices.DeleteFunc(idle, func(c *connection) bool {
			if !match(c) {
				return false
			}
			matched = append(matched, c)
			return true
		})
	}
	p.mu.Unlock()
	closeAll(matched)
}

func closeAll(idle []*connection) {
	for _, c := range idle {
		c.Close()
	}
}

// A dialled is one session's use of a connection that this process dialled.
type dialled struct {
	*connection
	pool     *Pool
	address  string
	answered atomic.Bool // some byte has arrived in this session
}

// justReleased is about what a packet takes between two machines that are close.
const justReleased = 50 * time.Microsecond

// closedByServer reports whether a connection from the pool is known to be closed. Nothing
// is due on it, so any input means that. One on which a session has only just succeeded is
// spared the system call: a close that recent could as well be still under way.
func (c *dialled) closedByServer() bool { return c.idleFor(justReleased) && c.hasInput() }

// Read reports a connection that ends before its first byte as unavailable, so that
// the session dials again. It may have died in the pool, or a proxy may have
// accepted it for a server that is not up yet.
func (c *dialled) Read(p []byte) (int, error) {
	n, err := c.Stream.Read(p)
	if c.answered.Load() {
		return n, err
	}
	if n > 0 {
		c.answered.Store(true)
	} else if err != nil && !errors.Is(err, session.ErrRefused) {
		err = fmt.Errorf("%w: %v closed the connection unanswered", session.ErrUnavailable, c.RemoteAddr())
	}
	return n, err
}

// Close also closes the connections that have been idle for longer than this one,
// if this one came from the pool and never answered. Whatever broke it, such as a
// restart or a firewall that forgot it, has probably broken them too.
func (c *dialled) Close() error {
	if released := c.history.Released; !released.IsZero() && !c.answered.Load() {
		c.pool.closeIdle(c.address, func(other *connection) bool { return !other.history.Released.After(released) })
	}
	return c.Stream.Close()
}

// Release returns the connection to its pool.
func (c *dialled) Release() {
	if !c.pool.put(c.address, c.connection) {
		c.Stream.Close()
	}
}
