package tcp_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/sessiontest"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A socket counts the connections that it has accepted.
type socket struct {
	net.Listener
	accepted atomic.Int64
}

func (s *socket) Accept() (net.Conn, error) {
	c, err := s.Listener.Accept()
	if err == nil {
		s.accepted.Add(1)
	}
	return c, err
}

func newSocket(t *testing.T) *socket {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return &socket{Listener: l}
}

// network gives each role the Config that configure returns, with all addresses.
func network(configure func(role string) tcp.Config) sessiontest.Network {
	return func(t *testing.T, roles []string) map[string]session.Listener {
		sockets, peers := map[string]*socket{}, map[string]string{}
		for _, role := range roles {
			sockets[role] = newSocket(t)
			peers[role] = sockets[role].Addr().String()
		}
		listeners := map[string]session.Listener{}
		for _, role := range roles {
			config := configure(role)
			config.Peers = peers
			listeners[role] = tcp.NewListener(sockets[role], config)
		}
		return listeners
	}
}

func TestTransport(t *testing.T) {
	sessiontest.TestTransport(t, network(func(string) tcp.Config { return tcp.Config{} }))
}

// background runs a server until the test ends, or until stop is called.
func background(t *testing.T, serve func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := serve(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		serving.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func serveEcho(t *testing.T, s net.Listener, config tcp.Config, opts ...session.Option) (stop func()) {
	l := tcp.NewListener(s, config)
	return background(t, func(ctx context.Context) error { return echo.ServeServer(ctx, l, echo.Server, opts...) })
}

func transport(t *testing.T, server string, config tcp.Config) *tcp.Transport {
	config.Peers = map[string]string{"server": server}
	transport := tcp.NewTransport(config)
	t.Cleanup(func() { transport.Close() })
	return transport
}

func askOnce(t *testing.T, transport session.Transport) error {
	return echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1)))
}

func wantError(t *testing.T, err, cause error, text string) {
	t.Helper()
	if err == nil || cause != nil && !errors.Is(err, cause) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, cause, text)
	}
}

// Each worker has a process's worth of its own, and knows only the clerk.
func TestAFamilyHasAMemberForEachAddressAndConnectionsAreReused(t *testing.T) {
	var h relay.Hook = relay.Idle
	clerk, auditor := newSocket(t), newSocket(t)
	onlyClerk := tcp.Config{Peers: map[string]string{"clerk": clerk.Addr().String()}}
	config := tcp.Config{
		Peers:    map[string]string{"clerk": clerk.Addr().String(), "auditor": auditor.Addr().String()},
		Families: map[string][]string{},
	}
	background(t, func(ctx context.Context) error {
		return relay.ServeClerk(ctx, tcp.NewListener(clerk, tcp.Config{}), h.Clerk)
	})
	background(t, func(ctx context.Context) error {
		return relay.ServeAuditor(ctx, tcp.NewListener(auditor, onlyClerk), h.Auditor)
	})
	for i := range 3 {
		s := newSocket(t)
		config.Families["worker"] = append(config.Families["worker"], s.Addr().String())
		var placed relay.Hook = func(ctx context.Context, _ string, _ int) error {
			if member, size := relay.WorkerIndex(ctx), relay.WorkerCount(ctx); member%3 != i || size != 3 && size != 7 {
				t.Errorf("address %d got member %d of %d", i, member, size)
			}
			return nil
		}
		background(t, func(ctx context.Context) error {
			return relay.ServeWorker(ctx, tcp.NewListener(s, onlyClerk), placed.Worker)
		})
	}
	transport := tcp.NewTransport(config)
	defer transport.Close()
	const sessions = 40
	for range sessions {
		if err := relay.RunBoss(t.Context(), transport, h.Boss); err != nil {
			t.Fatal(err)
		}
	}
	if n := auditor.accepted.Load(); n != 1 {
		t.Errorf("the opener made %d connections to the auditor", n)
	}
	// Five roles dial the clerk, and may still be hanging up as a session opens.
	if n := clerk.accepted.Load(); n > 5*sessions/4 {
		t.Errorf("the clerk accepted %d connections in %d sessions", n, sessions)
	}
	if err := relay.RunBoss(t.Context(), transport, h.Boss, session.WithMembers("worker", 7)); err != nil {
		t.Error(err)
	}
}

func TestBadAddresses(t *testing.T) {
	wantError(t, askOnce(t, transport(t, "", tcp.Config{})), nil, "role server: tcp: the Config of a process that dials server has no address")
	wantError(t, askOnce(t, transport(t, "127.0.0.1", tcp.Config{})), nil, "role server: tcp: dial tcp: address 127.0.0.1: missing port")
	_, err := tcp.Listen("127.0.0.1", tcp.Config{})
	wantError(t, err, nil, "missing port")
}

func TestClosingTheListenerEndsServing(t *testing.T) {
	l, err := tcp.Listen("127.0.0.1:0", tcp.Config{})
	if err != nil {
		t.Fatal(err)
	}
	served := make(chan error)
	go func() { served <- echo.ServeServer(context.Background(), l, echo.Server) }()
	client := echo.Client(echo.Asks(1), echo.Do(func() { l.Close() }), echo.Asks(1))
	if err := echo.RunClient(t.Context(), transport(t, l.Addr().String(), tcp.Config{}), client); err != nil {
		t.Errorf("the session under way: %v", err)
	}
	if err := <-served; err != nil {
		t.Error(err)
	}
}
