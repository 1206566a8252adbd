package nats

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/runtime/internal/listenstate"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Listener is one replica of a served role. The replicas of a role share a NATS
// queue group, so each new session goes to one of them. A Listener is also the
// Transport with which its role dials the others.
type Listener struct {
	*Transport
	role     string
	replica  string
	subs     []*nats.Subscription
	incoming chan openRequest
	state    *listenstate.State
}

// An openRequest is a dialler's request for a stream.
type openRequest struct {
	id   string
	body []byte // a packet with the dialler's status, or empty if it cannot resume
}

// Listen joins the queue group of a role, which is named as in the protocol. If nc
// is connected and the server's permissions do not let it serve the role, the error
// wraps [session.ErrRefused] and nats.go's ErrPermissionViolation.
func Listen(nc *nats.Conn, role string, config Config) (*Listener, error) {
	l := &Listener{Transport: NewTransport(nc, config), role: role, replica: rand.Text(), incoming: make(chan openRequest)}
	if err := l.check(role); err != nil {
		return nil, err
	}
	l.state = listenstate.New(l.leaveQueueGroup)
	if err := l.joinQueueGroup(); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// joinQueueGroup subscribes to the requests for the role, and to those for this
// replica alone. If it is connected, it waits for the server to accept or deny that.
func (l *Listener) joinQueueGroup() error {
	// Only a role that another served role dials needs the replica's own subject, so
	// a denial of it is not an error. It comes first, as only the last denial is seen.
	open := l.subject(l.role, "open")
	permissions := newPermissionCheck(l.nc, open)
	for _, subject := range []string{open + "." + l.replica, open} {
		sub, err := l.nc.QueueSubscribe(subject, "mpstgen", l.receive)
		if err != nil {
			return fmt.Errorf("nats: subscribing to %s: %w", subject, err)
		}
		whenClosed(sub, func() { l.state.Fail(errOwnShutdown) })
		l.subs = append(l.subs, sub)
	}
	// If nc is not connected yet, nats.go sends the subscriptions once it is.
	if !l.nc.IsConnected() {
		return nil
	}
	if err := l.nc.Flush(); err != nil {
		return fmt.Errorf("nats: subscribing to %s: %w", open, err)
	}
	if err := l.nc.LastError(); errors.Is(err, nats.ErrMaxSubscriptionsExceeded) && err != permissions.earlier {
		return fmt.Errorf("nats: subscribing to %s: %w", open, err)
	}
	return permissions.denial()
}

// receive passes a request to Accept. It takes only the identifier from the reply
// subject, so that a peer cannot make this process publish to a subject of its choice.
func (l *Listener) receive(m *nats.Msg) {
	id, ok := strings.CutPrefix(m.Reply, l.subject(l.role, "from", ""))
	if !ok || !isToken(id) {
		return
	}
	select {
	case l.incoming <- openRequest{id, m.Data}:
	case <-l.state.Stopped():
		l.decline(id)
	}
}

// decline closes a stream that was never opened, so that its dialler tries another
// replica at once. If the packet is lost, the dialler does so a little later.
func (l *Listener) decline(id string) {
	l.nc.Publish(l.subject(l.role, "from", id), appendHeader(nil, closePacket, 0))
}

// Replica implements [session.Listener].
func (l *Listener) Replica() string { return l.replica }

// Accept implements [session.Listener].
func (l *Listener) Accept(ctx context.Context) (session.Conn, error) {
	select {
	case request := <-l.incoming:
		return l.open(request)
	case <-l.state.Stopped():
		return nil, l.state.Err()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// open makes the listener's end of the stream that was requested, and tells the
// dialler that it may send.
func (l *Listener) open(request openRequest) (session.Conn, error) {
	to, from := l.subject(l.role, "to", ""), l.subject(l.role, "from", "")
	c := &conn{nc: l.nc, inbox: to + request.id, peerInbox: from + request.id, listener: l, opened: true}
	if err := c.subscribe(newPermissionCheck(l.nc, to, from)); err != nil {
		l.decline(request.id)
		return nil, err
	}
	if p, err := parsePacket(request.body); err == nil && p.hasStatus {
		c.mu.Lock()
		if err := c.handleStatus(p); err != nil {
			c.fail(err)
		}
		c.mu.Unlock()
	}
	c.publishStatus(creditPacket)
	return c, nil
}

// Close leaves the queue group, and passes the requests that were on their way to this
// replica on to others. If a session that is being served still waits for its other
// roles to dial in, the listener stays in the group until they have, and turns new
// sessions away meanwhile. Serving closes its listener when it returns.
func (l *Listener) Close() error { return l.state.Close() }

// drainWait bounds the wait for the server to confirm that a subscription has ended.
const drainWait = time.Second

// leaveQueueGroup drains the subscriptions, so that receive declines each request
// that the server sent before it knew. To unsubscribe would drop them unanswered.
func (l *Listener) leaveQueueGroup() error {
	var ended []<-chan nats.SubStatus
	for _, sub := range l.subs {
		if l.nc.IsConnected() && sub.Drain() == nil {
			ended = append(ended, sub.StatusChanged(nats.SubscriptionClosed))
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), drainWait)
	defer cancel()
	for _, status := range ended {
		select {
		case <-status:
		case <-ctx.Done():
		}
	}
	for _, sub := range l.subs {
		sub.Unsubscribe() // fails only if it is gone already
	}
	return nil
}
