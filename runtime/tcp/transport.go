// Package tcp runs sessions over TCP, with or without TLS, and with no broker.
//
// The process that opens a session needs the address of every other role:
//
//	t := tcp.NewTransport(tcp.Config{Peers: map[string]string{"server": "localhost:7000"}})
//	defer t.Close()
//	err := RunClient(ctx, t, client)
//
// Each other role listens, and takes part in every session that is opened:
//
//	l, err := tcp.Listen("localhost:7000", tcp.Config{})
//	...
//	err = ServeServer(ctx, l, server)
//
// A connection carries one session at a time, and is kept for the next.
package tcp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/mpstgen/mpstgen/runtime/cbor"
	"github.com/mpstgen/mpstgen/runtime/internal/connpool"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Config says where the other roles are, and whom to trust. All processes of
// a protocol may share its addresses: each uses those that it needs.
type Config struct {
	// Peers has the address, as host:port, of each role that is not a family.
	Peers map[string]string
	// Families has the addresses of each family. Unless session.WithMembers
	// gives a size, there is one member for each; members take them in turn.
	Families map[string][]string

	// TLS, if set, secures every connection, dialled or accepted. For mutual
	// TLS, give it Certificates, RootCAs, ClientCAs and a ClientAuth.
	TLS *tls.Config
	// Authorize, if set, decides whether a peer may play a role, or a member of
	// a family. It is asked at both ends of a connection, for each session.
	// Without it, whoever can connect may play any role.
	Authorize func(peer Identity, role string) error

	// Codec encodes the payloads. The default is cbor.Codec.
	Codec session.Codec
}

// An Identity is what is known of the other end of a connection.
type Identity struct {
	Addr net.Addr
	// TLS is nil without TLS. Its VerifiedChains hold the peer's certificate,
	// if that was verified.
	TLS *tls.ConnectionState
}

// A Transport dials the roles of the sessions that this process opens. It may
// be used for any number of sessions at once.
type Transport struct {
	config    Config
	addresses connpool.Addresses // a copy of those in config, which the caller may change
	pool      connpool.Pool
}

// NewTransport returns a transport that has not yet dialled anything.
func NewTransport(config Config) *Transport {
	if config.Codec == nil {
		config.Codec = cbor.Codec{}
	}
	t := &Transport{config: config, addresses: connpool.NewAddresses(config.Peers, config.Families)}
	t.pool.Connect = t.connect
	return t
}

// Close closes the connections that are kept for reuse. Sessions under way go
// on, and close theirs when they end.
func (t *Transport) Close() error {
	t.pool.Close()
	return nil
}

// Codec implements [session.Transport].
func (t *Transport) Codec() session.Codec { return t.config.Codec }

// Members implements [session.Transport].
func (t *Transport) Members(family string) int { return t.addresses.Members(family) }

// Dial implements [session.Transport].
func (t *Transport) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	address := t.addresses.Of(peer)
	if address == "" {
		return nil, fmt.Errorf("tcp: the Config of a process that dials %s has no address for it", peer.Role)
	}
	return t.pool.Dial(ctx, address)
}

// connect makes a new connection. Its error says whether to try again: it wraps
// ErrUnavailable if the server may yet appear, and ErrRefused if TLS has failed.
func (t *Transport) connect(ctx context.Context, address string) (connpool.Stream, error) {
	var dialer interface {
		DialContext(ctx context.Context, network, address string) (net.Conn, error)
	} = new(net.Dialer)
	if t.config.TLS != nil {
		dialer = &tls.Dialer{Config: t.config.TLS}
	}
	c, err := dialer.DialContext(ctx, "tcp", address)
	if err == nil {
		return &clientConn{conn: conn{c, t.config.Authorize}, address: address}, nil
	}
	if _, malformed := errors.AsType[*net.AddrError](err); malformed {
		return nil, fmt.Errorf("tcp: %w", err)
	}
	// A host name that does not resolve may do so later, just as a closed port may open.
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" || isDisconnect(err) || ctx.Err() != nil {
		return nil, fmt.Errorf("%w: %w", session.ErrUnavailable, err)
	}
	return nil, fmt.Errorf("%w: TLS handshake with %s: %w", session.ErrRefused, address, err)
}
