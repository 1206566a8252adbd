package nats

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// attemptWaits has the wait after each attempt of one dial. A request to open a
// stream goes unanswered if the replica that gets it is frozen or has just died, or
// if a server of the cluster stops. The next attempt may reach another replica. The
// earlier ones stay open meanwhile, in case their replica is only slow.
var attemptWaits = [...]time.Duration{250 * time.Millisecond, 500 * time.Millisecond, 1250 * time.Millisecond}

// Dial implements [session.Transport].
func (t *Transport) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	if err := t.check(peer.Role); err != nil {
		return nil, err
	}
	subject := t.subject(peer.Role, "open")
	if peer.Replica != "" {
		subject += "." + peer.Replica
	}
	c, err := t.dial(ctx, peer.Role, subject)
	switch {
	case err == nil:
		return c, nil
	case t.nc.IsClosed() || t.nc.IsDraining():
		return nil, errOwnShutdown
	case errors.Is(err, session.ErrRefused) || errors.Is(err, capability.ErrLocal):
		return nil, err
	case err == io.EOF:
		err = errors.New("the replica is shutting down")
	}
	return nil, fmt.Errorf("%w: nats: %s: %v", session.ErrUnavailable, subject, err)
}

// dial returns the outcome of the first attempt that has one, and closes the others.
func (t *Transport) dial(ctx context.Context, role, subject string) (opened *conn, err error) {
	outcomes := make(chan *conn, len(attemptWaits))
	var attempts []*conn
	defer func() {
		for _, c := range attempts {
			if c != opened {
				c.Close()
			}
		}
	}()
	permissions := newPermissionCheck(t.nc, t.subject(role, "from", ""), subject, t.subject(role, "to", ""))
	for _, wait := range attemptWaits {
		id := rand.Text()
		c := &conn{nc: t.nc, inbox: t.subject(role, "from", id), peerInbox: t.subject(role, "to", id), dialOutcome: outcomes}
		if err := c.subscribe(permissions); err != nil {
			return nil, err
		}
		attempts = append(attempts, c)
		if err := c.requestOpen(subject); err != nil {
			return nil, err
		}
		select {
		case c := <-outcomes:
			if err := c.openError(); err != nil {
				return nil, err
			}
			return c, nil
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	return nil, errors.New("no answer")
}

// requestOpen asks one of the replicas that listen on a subject to take the other
// end of the stream. The status in the request tells it that this end can resume.
func (c *conn) requestOpen(subject string) error {
	c.mu.Lock()
	packet := c.statusPacket(creditPacket)
	c.mu.Unlock()
	return c.nc.PublishRequest(subject, c.inbox, packet)
}

// openError returns why a stream whose dial has an outcome did not open, or nil.
func (c *conn) openError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.opened {
		return nil
	}
	return c.err
}
