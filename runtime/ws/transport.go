// Package ws runs sessions over WebSocket, so that they share a port, TLS and
// middleware with the rest of an HTTP service.
//
// A served role's listener is an [http.Handler]:
//
//	l := ws.NewListener(ws.Config{})
//	mux.Handle("/adder", l)
//	err := ServeServer(ctx, l, server)
//
// The process that opens a session needs the URL of every other role:
//
//	t := ws.NewTransport(ws.Config{Peers: map[string]string{"server": "https://example.com/adder"}})
//	defer t.Close()
//	err := RunClient(ctx, t, client)
//
// A connection carries one session at a time. It is kept for the next, so one HTTP
// request may serve several sessions, unless [Config.NoReuse] is set.
package ws

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/cbor"
	"github.com/mpstgen/mpstgen/runtime/internal/connpool"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Config says where the other roles are, and whom to trust. All processes of
// a protocol may share its URLs: each uses those that it needs.
type Config struct {
	// Peers has the URL of each role that is not a family. Its scheme is http,
	// https, ws or wss.
	Peers map[string]string
	// Families has the URLs of each family. Unless session.WithMembers gives a
	// size, there is one member for each; members take them in turn.
	Families map[string][]string

	// Client makes the requests that open connections. The default is
	// [http.DefaultClient]. Its Timeout bounds the request, and not the sessions.
	Client *http.Client
	// Header is added to each of those requests.
	Header http.Header

	// Authorize, if set, decides whether a peer may play a role, or a member of
	// a family. It is called at both ends of a connection, for each session.
	// Without it, whoever reaches the handler may play any role.
	Authorize func(peer Identity, role string) error
	// OriginPatterns lists the other sites whose pages may connect to a listener,
	// as patterns of [path.Match] for a host, such as "*.example.com", or for a
	// scheme and a host. By default, a request is refused if it has an Origin
	// header that names a host other than its own.
	OriginPatterns []string

	// NoReuse gives each session a connection, and so an HTTP request, of its own.
	// On a listener, middleware then sees every session. On a transport, the
	// request then has the values of the session's context, which otherwise are
	// withheld because the connection may go on to serve other callers.
	NoReuse bool

	// Codec encodes the payloads. The default is cbor.Codec.
	Codec session.Codec
}

// An Identity is what is known of the other end of a connection. Exactly one of
// Request and Response is set, and neither may be changed.
type Identity struct {
	// Request opened a connection that this process accepted. It is as the listener
	// got it, with whatever middleware has put in its context.
	Request *http.Request
	// Response answered the request of a connection that this process dialled.
	Response *http.Response
	// Addr is the address of the other end, which may be a proxy.
	Addr net.Addr
	// TLS is nil without TLS.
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
	config.Header, config.OriginPatterns = config.Header.Clone(), slices.Clone(config.OriginPatterns)
	config.Client = cmp.Or(config.Client, http.DefaultClient)
	if config.Codec == nil {
		config.Codec = cbor.Codec{}
	}
	t := &Transport{config: config, addresses: connpool.NewAddresses(config.Peers, config.Families)}
	t.pool.Connect = t.connect
	if config.NoReuse {
		t.pool.Close() // a closed pool still dials, and keeps nothing
	}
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
	url := t.addresses.Of(peer)
	if url == "" {
		return nil, fmt.Errorf("ws: the Config of a process that dials %s has no URL for it", peer.Role)
	}
	return t.pool.Dial(ctx, url)
}
