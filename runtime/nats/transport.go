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
// A session outlives a reconnect, such as when a NATS server restarts, if both its
// ends are back within the session's timeout. What NATS lost meanwhile is sent
// again, and no message is ever skipped or repeated. Payloads may be larger than
// the server's limit. The package never closes the connection that it is given,
// and sets none of its handlers.
package nats

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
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

// subject returns a subject of a role. Every subject names its role, so that the
// server's permissions can say who may serve the role, and who may dial it.
func (t *Transport) subject(role string, tokens ...string) string {
	return t.namespace + "." + role + "." + strings.Join(tokens, ".")
}

// check returns an error if t cannot make valid subjects for the role.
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

// isToken reports whether s can be one of the dot-separated parts of a subject. The
// brackets are refused because they suggest a family written as "worker[]".
func isToken(s string) bool {
	return s != "" && !strings.ContainsAny(s, ".*>[]") && !strings.ContainsFunc(s, unicode.IsSpace)
}
