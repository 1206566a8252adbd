package tcp

import (
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// maxIdle bounds the connections kept for each address.
	maxIdle = 256
	// maxIdleTime is below the minute after which load balancers tend to
	// forget a connection.
	maxIdleTime = 45 * time.Second
)

// A pool holds dialled connections between sessions.
type pool struct {
	mu     sync.Mutex
	idle   map[string][]*idleConn // by address, oldest first
	closed bool
}

type idleConn struct {
	conn   net.Conn
	expiry *time.Timer
}

// take returns the connection that was used last, or nil.
func (p *pool) take(address string) net.Conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	idle := p.idle[address]
	if len(idle) == 0 {
		return nil
	}
	c := idle[len(idle)-1]
	p.idle[address] = slices.Delete(idle, len(idle)-1, len(idle))
	c.expiry.Stop()
	return c.conn
}

func (p *pool) put(address string, conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle[address]) == maxIdle {
		closeNow(conn)
		return
	}
	if p.idle == nil {
		p.idle = map[string][]*idleConn{}
	}
	c := &idleConn{conn: conn}
	c.expiry = time.AfterFunc(maxIdleTime, func() { p.expire(address, c) })
	p.idle[address] = append(p.idle[address], c)
}

func (p *pool) expire(address string, c *idleConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.Index(p.idle[address], c); i >= 0 {
		p.idle[address] = slices.Delete(p.idle[address], i, i+1)
		closeNow(c.conn)
	}
}

// drop closes the connections to an address.
func (p *pool) drop(address string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.dropLocked(address)
}

func (p *pool) dropLocked(address string) {
	for _, c := range p.idle[address] {
		c.expiry.Stop()
		closeNow(c.conn)
	}
	delete(p.idle, address)
}

func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	for address := range p.idle {
		p.dropLocked(address)
	}
}
