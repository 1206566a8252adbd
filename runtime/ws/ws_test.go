package ws_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/sessiontest"
	"github.com/mpstgen/mpstgen/runtime/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var silent = log.New(io.Discard, "", 0)

// A frontEnd puts a handler on the network until the test ends.
type frontEnd func(*testing.T, http.Handler) *httptest.Server

func plain(t *testing.T, h http.Handler) *httptest.Server {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s
}

// secure also speaks HTTP/2, which a WebSocket must not use.
func secure(t *testing.T, h http.Handler) *httptest.Server {
	s := httptest.NewUnstartedServer(h)
	s.EnableHTTP2, s.Config.ErrorLog = true, silent
	s.StartTLS()
	t.Cleanup(s.Close)
	return s
}

func proxied(t *testing.T, h http.Handler) *httptest.Server {
	backend := plain(t, h)
	target, _ := url.Parse(backend.URL)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, proxy.ErrorLog = backend.Client().Transport, silent
	return plain(t, proxy)
}

// All roles share one port.
func TestTransport(t *testing.T) {
	for name, front := range map[string]frontEnd{"plain": plain, "TLS": secure, "proxy": proxied} {
		t.Run(name, func(t *testing.T) {
			sessiontest.TestTransport(t, func(t *testing.T, roles []string) map[string]session.Listener {
				mux := http.NewServeMux()
				s := front(t, mux)
				config := ws.Config{Peers: map[string]string{}, Client: s.Client()}
				for _, role := range roles {
					config.Peers[role] = s.URL + "/" + role
				}
				listeners := map[string]session.Listener{}
				for _, role := range roles {
					l := ws.NewListener(config)
					mux.Handle("/"+role, l)
					listeners[role] = l
				}
				return listeners
			})
		})
	}
}

// serveEcho serves the echo role until the test ends.
func serveEcho(t *testing.T, config ws.Config) *ws.Listener {
	l := ws.NewListener(config)
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := echo.ServeServer(t.Context(), l, echo.Server, session.WithErrorHandler(func(error) {})); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(serving.Wait)
	return l
}

func transport(t *testing.T, url string, config ws.Config) *ws.Transport {
	config.Peers = map[string]string{"server": url}
	transport := ws.NewTransport(config)
	t.Cleanup(func() { transport.Close() })
	return transport
}

func askOnce(ctx context.Context, transport session.Transport, opts ...session.Option) error {
	return echo.RunClient(ctx, transport, echo.Client(echo.Asks(1)), opts...)
}

func wantError(t *testing.T, err, cause error, text string) {
	t.Helper()
	if err == nil || cause != nil && !errors.Is(err, cause) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, cause, text)
	}
}

type userKey struct{}

func TestAuthorizeSeesTheRequestAndTheResponse(t *testing.T) {
	config := ws.Config{
		Authorize: func(peer ws.Identity, role string) error {
			if peer.Request != nil && peer.Request.Context().Value(userKey{}) != role {
				return errors.New("that is another user's role")
			}
			return nil
		},
	}
	l := serveEcho(t, config)
	s := secure(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Region", "north")
		l.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), userKey{}, r.Header.Get("User"))))
	}))
	as := func(user string, authorize func(ws.Identity, string) error) error {
		return askOnce(t.Context(), transport(t, s.URL, ws.Config{Client: s.Client(), Header: http.Header{"User": {user}}, Authorize: authorize}))
	}
	if err := as("client", nil); err != nil {
		t.Error(err)
	}
	wantError(t, as("intern", nil), session.ErrRefused, "that is another user's role")
	wantError(t, as("client", func(peer ws.Identity, _ string) error {
		return fmt.Errorf("%s at %v, with TLS: %t", peer.Response.Header.Get("Region"), peer.Addr, peer.TLS != nil)
	}), session.ErrRefused, fmt.Sprintf("north at %v, with TLS: true", s.Listener.Addr()))
}

func TestOrigins(t *testing.T) {
	strict, lenient := plain(t, serveEcho(t, ws.Config{})), plain(t, serveEcho(t, ws.Config{OriginPatterns: []string{"*.example.com"}}))
	from := func(origin string, s *httptest.Server) error {
		return askOnce(t.Context(), transport(t, s.URL, ws.Config{Client: s.Client(), Header: http.Header{"Origin": {origin}}}))
	}
	if err := errors.Join(from(strict.URL, strict), from("https://app.example.com", lenient)); err != nil {
		t.Error(err)
	}
	wantError(t, from("https://app.example.com", strict), session.ErrRefused, "403 Forbidden")
	wantError(t, from("https://example.org", lenient), session.ErrRefused, "403 Forbidden")
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestReuse(t *testing.T) {
	for _, c := range []struct {
		client, server       bool // NoReuse
		requests, withValues int64
	}{{false, false, 1, 0}, {true, false, 5, 5}, {false, true, 5, 0}} {
		s := plain(t, serveEcho(t, ws.Config{NoReuse: c.server}))
		var requests, withValues atomic.Int64
		client := &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			requests.Add(1)
			if r.Context().Value(userKey{}) != nil {
				withValues.Add(1)
			}
			return s.Client().Transport.RoundTrip(r)
		})}
		transport := transport(t, s.URL, ws.Config{Client: client, NoReuse: c.client})
		for range 5 {
			if err := askOnce(context.WithValue(t.Context(), userKey{}, "ann"), transport); err != nil {
				t.Error(err)
			}
		}
		if requests.Load() != c.requests || withValues.Load() != c.withValues {
			t.Errorf("%+v: got %d requests, %d with the context's values", c, requests.Load(), withValues.Load())
		}
	}
}

// The dialler reuses each connection at once, just as the listener closes it.
func TestAListenerThatClosesItsConnectionsFailsNoSession(t *testing.T) {
	s := proxied(t, serveEcho(t, ws.Config{NoReuse: true}))
	transport := transport(t, s.URL, ws.Config{Client: s.Client()})
	for range 200 {
		if err := askOnce(t.Context(), transport); err != nil {
			t.Fatal(err)
		}
	}
}

func TestABusyServerIsDialledAgain(t *testing.T) {
	l := serveEcho(t, ws.Config{})
	statuses := []int{http.StatusServiceUnavailable, http.StatusBadGateway, http.StatusTooManyRequests}
	var requests atomic.Int64
	s := plain(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if i := int(requests.Add(1)) - 1; i < len(statuses) {
			w.WriteHeader(statuses[i])
		} else {
			l.ServeHTTP(w, r)
		}
	}))
	if err := askOnce(t.Context(), transport(t, s.URL, ws.Config{Client: s.Client()})); err != nil {
		t.Error(err)
	}
}

func TestHTTPTimeoutsDoNotEndASession(t *testing.T) {
	const timeout = 500 * time.Millisecond
	s := httptest.NewUnstartedServer(serveEcho(t, ws.Config{}))
	s.Config.ReadTimeout, s.Config.WriteTimeout = timeout, timeout
	s.Start()
	t.Cleanup(s.Close)
	s.Client().Timeout = timeout
	client := echo.Client(echo.Asks(1), echo.Do(func() { time.Sleep(2 * timeout) }), echo.Asks(1))
	if err := echo.RunClient(t.Context(), transport(t, s.URL, ws.Config{Client: s.Client()}), client); err != nil {
		t.Error(err)
	}
}

func TestFailedDials(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/private", func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "log in\nfirst", http.StatusUnauthorized) })
	mux.HandleFunc("/chat", func(w http.ResponseWriter, r *http.Request) {
		if c, err := websocket.Accept(w, r, nil); err == nil {
			c.CloseNow()
		}
	})
	s, untrusted := plain(t, mux), secure(t, mux)
	const secret = "?token=secret"
	for _, c := range []struct {
		url   string
		cause error
		want  string
	}{
		{"", nil, "has no URL for it"},
		{s.Listener.Addr().String() + secret, nil, "a URL does not parse"},
		{"/path" + secret, nil, "needs a host"},
		{s.URL + "/private" + secret, session.ErrRefused, `/private answered 401 Unauthorized: "log in\nfirst"`},
		{s.URL + "/absent", session.ErrRefused, "404 Not Found"},
		{s.URL + "/chat", session.ErrRefused, "not an mpstgen listener"},
		{untrusted.URL + secret, session.ErrRefused, "certificate signed by unknown authority"},
		{strings.Replace(s.URL, "http", "wss", 1), session.ErrRefused, "HTTP response to HTTPS client"},
	} {
		err := askOnce(t.Context(), transport(t, c.url, ws.Config{Client: s.Client()}))
		wantError(t, err, c.cause, c.want)
		if strings.Contains(fmt.Sprint(err), "secret") {
			t.Errorf("the error shows the query: %v", err)
		}
	}
}
