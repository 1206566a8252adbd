package nats

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Listener is one replica of a served role. It is also the Transport with
// which that role dials the others.
type Listener struct {
	*Transport
	role     string
	replica  string
	subs     []*nats.Subscription
	incoming chan string // the identifiers of connections that were dialled

	ctx  context.Context // done, with the reason, once nothing more is accepted
	stop context.CancelCauseFunc
}

// Listen joins the queue group of a role, which is named as in the protocol.
func Listen(nc *nats.Conn, role string, config Config) (*Listener, error) {
	l := &Listener{Transport: NewTransport(nc, config), role: role, replica: rand.Text(), incoming: make(chan string)}
	if err := l.check(role); err != nil {
		return nil, err
	}
	l.ctx, l.stop = context.WithCancelCause(context.Background())
	for _, subject := range []string{l.subject(role, "open"), l.subject(role, "open", l.replica)} {
		sub, err := nc.QueueSubscribe(subject, "mpstgen", l.receive)
		if err != nil {
			l.Close()
			return nil, fmt.Errorf("nats: %w", err)
		}
		whenClosed(sub, func() { l.stop(fmt.Errorf("nats: %w", nats.ErrConnectionClosed)) })
		l.subs = append(l.subs, sub)
	}
	// A connection that is still to be made subscribes when it is.
	if nc.IsConnected() {
		if err := nc.Flush(); err != nil {
			l.Close()
			return nil, fmt.Errorf("nats: %w", err)
		}
	}
	return l, nil
}

// receive takes only the identifier from a peer, and never a subject.
func (l *Listener) receive(m *nats.Msg) {
	if id, ok := strings.CutPrefix(m.Reply, l.subject(l.role, "from", "")); ok && isToken(id) {
		select {
		case l.incoming <- id:
		case <-l.ctx.Done():
		}
	}
}

// Replica implements [session.Listener].
func (l *Listener) Replica() string { return l.replica }

// Accept implements [session.Listener].
func (l *Listener) Accept(ctx context.Context) (session.Conn, error) {
	for {
		select {
		case id := <-l.incoming:
			c, err := newConn(l.nc, l.subject(l.role, "to", id), l.subject(l.role, "from", id))
			if err != nil {
				return nil, err
			}
			if c.publishCredit(minWindow) == nil {
				return c, nil
			}
			c.Close() // the dialler tries again
		case <-l.ctx.Done():
			return nil, context.Cause(l.ctx)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Close leaves the queue group. Serving closes its listener when it returns.
func (l *Listener) Close() error {
	l.stop(net.ErrClosed)
	for _, sub := range l.subs {
		sub.Unsubscribe() // fails only if it is gone already
	}
	return nil
}
