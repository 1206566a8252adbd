package ws

import (
	"context"
	"net/http"

	"github.com/coder/websocket"

	"github.com/mpstgen/mpstgen/runtime/internal/connpool"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A Listener takes the connections of a served role, as an [http.Handler]. It is
// also the Transport with which that role dials the others.
//
// [http.Server.Shutdown] neither waits for a WebSocket nor closes it. To shut down,
// first end the serving of the role and wait for it to return.
type Listener struct {
	*Transport
	acceptor *connpool.Acceptor
}

// NewListener returns a listener, which gets connections once an HTTP server routes
// requests to it.
func NewListener(config Config) *Listener {
	l := &Listener{Transport: NewTransport(config)}
	l.acceptor = connpool.NewAcceptor(l, l.Transport.Close)
	return l
}

// ServeHTTP upgrades a request to a WebSocket, for the role that is served on l. It
// returns when the connection is closed, which may be several sessions later. Once
// l has stopped listening, it answers 503 Service Unavailable, and callers try again.
func (l *Listener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if l.acceptor.Err() != nil {
		http.Error(w, "the role is no longer served here", http.StatusServiceUnavailable)
		return
	}
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{
		Subprotocols:   []string{subprotocol},
		OriginPatterns: l.config.OriginPatterns,
	})
	if err != nil {
		return // Accept has written the response
	}
	maxAge := acceptedMaxAge
	if l.config.NoReuse {
		maxAge = 0
	}
	c := newConn(ws, Identity{Request: r, Addr: parseAddr(r.RemoteAddr), TLS: r.TLS}, l.config.Authorize, maxAge)
	l.acceptor.Offer(c)
	// Authorize reads the request for each session, and routers may recycle parts of
	// it as soon as the handler returns.
	<-c.closed
}

// Replica implements [session.Listener]. It is empty, because a URL that another
// served role dials must lead to one process.
func (l *Listener) Replica() string { return "" }

// Accept implements [session.Listener].
func (l *Listener) Accept(ctx context.Context) (session.Conn, error) { return l.acceptor.Accept(ctx) }

// Close stops listening, and closes the connections that are kept for reuse. If a
// session that is being served still waits for its other roles to dial in, that
// happens only when they have, and new sessions are turned away meanwhile.
// Serving closes its listener when it returns.
func (l *Listener) Close() error { return l.acceptor.Close() }
