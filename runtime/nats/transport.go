// Package nats runs sessions over NATS, which is the way to scale out: any
// number of processes may serve a role, and each session lands on one of them.
//
// The processes of a protocol share a namespace, and need no addresses:
//
//	t := nats.NewTransport(nc, nats.Config{Namespace: "adder"})
//	err := RunClient(ctx, t, client)
//
//	l, err := nats.Listen(nc, "server", nats.Config{Namespace: "adder"})
//	...
//	err = ServeServer(ctx, l, server)
//
// NATS delivers at most once. A message that it loses, as in a reconnect or at
// a slow consumer, fails its session: none is ever skipped or repeated. Payloads
// may be larger than the server's limit. The package never closes the
// connection that it is given.
package nats

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/runtime/cbor"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Config says where on a NATS system the sessions of a protocol take place.
type Config struct {
	// Namespace starts every subject, and may have dots. The default is
	// "mpstgen". Two protocols that have a role of the same name need a
	// namespace each, or their servers would take each other's sessions.
	Namespace string
	// Codec encodes the payloads. The default is cbor.Codec.
	Codec session.Codec
}

// A Transport dials the roles of the sessions that this process opens. It may
// be used for any number of sessions at once, and holds nothing between them.
type Transport struct {
	nc        *nats.Conn
	namespace string
	codec     session.Codec
}

// NewTransport returns a transport that uses nc.
func NewTransport(nc *nats.Conn, config Config) *Transport {
	t := &Transport{nc: nc, namespace: cmp.Or(config.Namespace, "mpstgen"), codec: config.Codec}
	if t.codec == nil {
		t.codec = cbor.Codec{}
	}
	return t
}

// Codec implements [session.Transport].
func (t *Transport) Codec() session.Codec { return t.codec }

// Members implements [session.Transport]. It is 0: give the size of a family
// with [session.WithMembers].
func (t *Transport) Members(string) int { return 0 }

// openPatience is the wait for a replica to answer, before the next dial tries
// its luck with another. It only matters if the first is frozen or has just died.
const openPatience = 2 * time.Second

// Dial implements [session.Transport].
func (t *Transport) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	if err := t.check(peer.Role); err != nil {
		return nil, err
	}
	id := rand.Text()
	c, err := newConn(t.nc, t.subject(peer.Role, "from", id), t.subject(peer.Role, "to", id))
	if err != nil {
		return nil, err
	}
	subject := t.subject(peer.Role, "open")
	if peer.Replica != "" {
		subject += "." + peer.Replica
	}
	ctx, cancel := context.WithTimeoutCause(ctx, openPatience, errors.New("no answer"))
	defer cancel()
	if err := c.open(ctx, subject); err != nil {
		c.Close()
		if t.nc.IsClosed() || t.nc.IsDraining() {
			return nil, fmt.Errorf("nats: %w", nats.ErrConnectionClosed)
		}
		return nil, fmt.Errorf("%w: nats: %s: %v", session.ErrUnavailable, subject, err)
	}
	return c, nil
}

// subject returns a subject of a role. That it names the role lets the server's
// permissions say who may serve it, and who may dial it.
func (t *Transport) subject(role string, tokens ...string) string {
	return t.namespace + "." + role + "." + strings.Join(tokens, ".")
}

func (t *Transport) check(role string) error {
	if t.nc == nil {
		return errors.New("nats: the connection is nil")
	}
	for token := range strings.SplitSeq(t.namespace, ".") {
		if !isToken(token) {
			return fmt.Errorf("nats: the namespace %q is no subject, or has a wildcard", t.namespace)
		}
	}
	if !isToken(role) {
		return fmt.Errorf("nats: %q is no name of a role", role)
	}
	return nil
}

func isToken(s string) bool {
	return s != "" && !strings.ContainsAny(s, ".*>[]") && !strings.ContainsFunc(s, unicode.IsSpace)
}
