package ws

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"slices"
	"strings"

	"github.com/coder/websocket"

	"github.com/mpstgen/mpstgen/runtime/internal/connpool"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// connect makes a new connection. Its error says whether to try again: it wraps
// ErrUnavailable if the server may yet appear, and ErrRefused if it has said no.
func (t *Transport) connect(ctx context.Context, rawURL string) (connpool.Stream, error) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, fmt.Errorf("ws: a URL does not parse: %w", withoutURL(err))
	}
	// Errors leave out the user and the query, which may hold secrets.
	name := (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
	if !slices.Contains([]string{"http", "https", "ws", "wss"}, u.Scheme) || u.Host == "" {
		return nil, fmt.Errorf("ws: the URL %q needs a host, and the scheme http, https, ws or wss", name)
	}

	if !t.config.NoReuse {
		withoutValues, cancel := context.WithCancel(context.Background())
		defer cancel()
		defer context.AfterFunc(ctx, cancel)()
		ctx = withoutValues
	}
	var socket net.Conn
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) { socket = info.Conn }})
	ws, response, err := websocket.Dial(ctx, rawURL, &websocket.DialOptions{
		HTTPClient:   t.config.Client,
		HTTPHeader:   t.config.Header,
		Subprotocols: []string{subprotocol},
	})
	if err != nil {
		return nil, dialError(name, response, err)
	}
	if ws.Subprotocol() != subprotocol {
		ws.CloseNow()
		return nil, fmt.Errorf("%w: ws: %s is a WebSocket, but not an mpstgen listener", session.ErrRefused, name)
	}
	peer := Identity{Response: response, Addr: parseAddr(u.Host), TLS: response.TLS}
	if socket != nil {
		peer.Addr = socket.RemoteAddr()
	}
	c := newConn(ws, peer, t.config.Authorize, dialledMaxAge)
	c.socket = socket
	return c, nil
}

// dialError explains a failed request, which may have had a response.
func dialError(name string, response *http.Response, err error) error {
	if response == nil || response.StatusCode == http.StatusSwitchingProtocols {
		kind := session.ErrUnavailable
		if response != nil || isTLSError(err) {
			kind = session.ErrRefused
		}
		return fmt.Errorf("%w: ws: %s: %v", kind, name, withoutURL(err))
	}
	kind := session.ErrRefused
	switch response.StatusCode {
	case http.StatusRequestTimeout, http.StatusTooManyRequests,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		kind = session.ErrUnavailable
	}
	body, _ := io.ReadAll(response.Body) // the library has put its start in memory
	return fmt.Errorf("%w: ws: %s answered %d %s: %.200q",
		kind, name, response.StatusCode, http.StatusText(response.StatusCode), strings.TrimSpace(string(body)))
}

// isTLSError reports whether either end has rejected the other's side of TLS.
func isTLSError(err error) bool {
	op, isOp := errors.AsType[*net.OpError](err)
	_, badCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	_, badRecord := errors.AsType[tls.RecordHeaderError](err)
	return isOp && op.Op == "remote error" || badCertificate || badRecord || errors.Is(err, http.ErrSchemeMismatch)
}

// withoutURL returns the cause of an error that quotes a whole URL.
func withoutURL(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}
