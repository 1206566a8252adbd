package nats

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/nats-io/nats.go"
)

// A packet is one NATS message: a kind, a count of bytes, and perhaps data.
const (
	dataPacket   = 'D' // the count is of the bytes written before it
	closePacket  = 'C' // the count is of all bytes written
	creditPacket = 'R' // the count is of all bytes that may be written; the first accepts a dial

	packetHeader = 1 + 8
)

// maxChunk keeps one session from holding up the others on a connection.
const maxChunk = 256 << 10

var errLost = errors.New("nats: a message was lost or repeated")

// A conn is a stream of bytes over a pair of subjects.
type conn struct {
	nc       *nats.Conn
	sub      *nats.Subscription
	own, far string
	packet   []byte // only Write uses it

	mu      sync.Mutex
	changed sync.Cond
	opened  bool
	err     error // ends reading once unread is empty, and see writable
	closed  bool
	unread  bytes.Buffer
	credit  credit // given to the peer
	// Counts of bytes since the start.
	received, sent, allowed uint64
}

func newConn(nc *nats.Conn, own, far string) (*conn, error) {
	c := &conn{nc: nc, own: own, far: far, credit: credit{limit: minWindow}, allowed: minWindow}
	c.changed.L = &c.mu
	var err error
	if c.sub, err = nc.Subscribe(own, c.receive); err != nil {
		return nil, fmt.Errorf("nats: %w", err)
	}
	whenClosed(c.sub, func() { c.fail(fmt.Errorf("this process's own connection: %w", nats.ErrConnectionClosed)) })
	return c, nil
}

// whenClosed calls f, perhaps twice, when the subscription has ended.
func whenClosed(sub *nats.Subscription, f func()) {
	sub.SetClosedHandler(func(string) { f() })
	if !sub.IsValid() {
		f()
	}
}

// open asks one of those that listen on a subject to take the other end.
func (c *conn) open(ctx context.Context, subject string) error {
	if err := c.nc.PublishRequest(subject, c.own, nil); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { c.failUnopened(context.Cause(ctx)) })()
	c.mu.Lock()
	defer c.mu.Unlock()
	for !c.opened && c.err == nil {
		c.changed.Wait()
	}
	return c.err
}

func (c *conn) failUnopened(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.opened {
		c.failLocked(err)
	}
}

func (c *conn) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failLocked(err)
}

func (c *conn) failLocked(err error) {
	if c.err == nil {
		c.err = err
	}
	c.changed.Broadcast()
}

// receive never blocks, so that a credit is not stuck behind data.
func (c *conn) receive(m *nats.Msg) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil {
		c.err = c.handle(m)
		c.changed.Broadcast()
	}
}

func (c *conn) handle(m *nats.Msg) error {
	if len(m.Data) == 0 && m.Header.Get("Status") == "503" {
		// Each packet names a reply subject, so the server says when a peer is gone.
		return nats.ErrNoResponders
	}
	if len(m.Data) < packetHeader {
		return errors.New("nats: a message is no mpstgen packet")
	}
	count, data := binary.BigEndian.Uint64(m.Data[1:]), m.Data[packetHeader:]
	switch kind := m.Data[0]; {
	case kind == creditPacket:
		c.opened, c.allowed = true, max(c.allowed, count)
	case kind != dataPacket && kind != closePacket:
		return errors.New("nats: a message is no mpstgen packet")
	case count != c.received:
		return errLost
	case kind == closePacket:
		return io.EOF
	case c.received+uint64(len(data)) > c.credit.limit:
		return errors.New("nats: the peer sent more than it had credit for")
	default:
		c.received += uint64(len(data))
		c.credit.largest = max(c.credit.largest, len(data))
		c.unread.Write(data)
	}
	return nil
}

func (c *conn) Read(p []byte) (int, error) {
	c.mu.Lock()
	for c.unread.Len() == 0 && c.err == nil {
		c.changed.Wait()
	}
	if c.unread.Len() == 0 {
		defer c.mu.Unlock()
		return 0, c.err
	}
	n, _ := c.unread.Read(p)
	due := c.err == nil && c.credit.extend(c.received-uint64(c.unread.Len()))
	limit := c.credit.limit
	c.mu.Unlock()
	if due {
		c.publishCredit(limit)
	}
	return n, nil
}

func (c *conn) Write(p []byte) (n int, err error) {
	// The limit is unknown until the first connect, and may change at the next.
	chunk := max(1, min(maxChunk, int(c.nc.MaxPayload())-packetHeader))
	for n < len(p) {
		offset, size, err := c.reserve(min(chunk, len(p)-n))
		if err != nil {
			return n, err
		}
		c.packet = append(appendHeader(c.packet[:0], dataPacket, offset), p[n:n+size]...)
		if err := c.publish(c.packet); err != nil {
			return n, err
		}
		n += size
	}
	return n, nil
}

// reserve waits for credit, and claims up to want bytes of it.
func (c *conn) reserve(want int) (offset uint64, size int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.sent == c.allowed && c.writable() {
		c.changed.Wait()
	}
	if !c.writable() {
		return 0, 0, c.err
	}
	offset, size = c.sent, int(min(uint64(want), c.allowed-c.sent))
	c.sent += uint64(size)
	return offset, size, nil
}

// writable holds after a loss too, so that the peer can be told of it.
func (c *conn) writable() bool { return c.err == nil || c.err == errLost && !c.closed }

func appendHeader(buf []byte, kind byte, count uint64) []byte {
	return binary.BigEndian.AppendUint64(append(buf, kind), count)
}

func (c *conn) publishCredit(limit uint64) error {
	return c.publish(appendHeader(nil, creditPacket, limit))
}

func (c *conn) publish(packet []byte) error {
	err := c.nc.PublishRequest(c.far, c.own, packet)
	if err != nil {
		c.fail(fmt.Errorf("this process's own connection: %w", err))
	}
	return err
}

func (c *conn) Close() error {
	c.mu.Lock()
	again, sent := c.closed, c.sent
	c.closed = true
	c.failLocked(net.ErrClosed)
	c.credit.borrow(0)
	c.mu.Unlock()
	if !again {
		// If either fails, the connection to NATS is gone, and the peer will know.
		c.nc.Publish(c.far, appendHeader(nil, closePacket, sent))
		c.sub.Unsubscribe()
	}
	return nil
}

// Authorize leaves the decision to the permissions of the NATS server.
func (c *conn) Authorize(string) error { return nil }

func (c *conn) Release() { c.Close() }
