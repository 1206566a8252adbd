package sessiontest

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// refused checks that the opener and the server both report a refusal.
func (s *fixture) refused(err error, text string) {
	s.t.Helper()
	blames(s.t, err, "server", text)
	wraps(s.t, err, session.ErrRefused)
	wraps(s.t, receive(s.t, s.reports), session.ErrRefused)
}

func testAnotherProtocol(t *testing.T, network Network) {
	s := listen(t, network, echoRoles(echo.Client(), nil))
	s.serve(newRole("server", relay.Hook(relay.Idle).Clerk, relay.RunClerk, relay.ServeClerk))
	s.refused(s.run(t.Context()), "the protocols differ")
}

// heldSession starts a session whose server waits until the gate is closed. The
// server does not hold up later sessions.
func heldSession(t *testing.T, network Network, opts ...session.Option) (s *fixture, gate chan struct{}, result <-chan error) {
	gate, arrived := make(chan struct{}), make(chan struct{})
	var held atomic.Bool
	server := func(ctx context.Context, start echo.ServerStart) (echo.ServerEnd, error) {
		if !held.Swap(true) {
			close(arrived)
			pass(ctx, gate)
		}
		return echo.Server(ctx, start)
	}
	s = listen(t, network, echoRoles(echo.Client(echo.Asks(2)), server), opts...)
	s.serve(s.roles[1])
	result = s.start()
	receive(t, arrived)
	return s, gate, result
}

func testSessionLimit(t *testing.T, network Network) {
	s, gate, result := heldSession(t, network, session.WithMaxSessions(1))
	s.refused(s.run(t.Context()), "at its limit of 1 sessions")
	close(gate)
	if err := receive(t, result); err != nil {
		t.Error(err)
	}
	for range 5 {
		s.succeeds()
	}
}

func testMessageLimit(t *testing.T, network Network) {
	s := newFixture(t, network, echoRoles(echo.Client(echo.Blob(985), echo.Blob(986)), echo.Server), session.WithMaxMessage(1000))
	err := s.run(t.Context())
	wraps(t, err, session.ErrRefused)
	s.failed(err, "client", `message "Blob" has 1001 bytes, and the limit of server is 1000`)
}

func testGracefulShutdown(t *testing.T, network Network) {
	s, gate, result := heldSession(t, network, session.WithShutdownGrace(watchdog))
	s.shutDown()
	var err error
	for err == nil { // sessions succeed until the server has noticed the shutdown
		err = s.run(t.Context(), session.WithConnectTimeout(200*time.Millisecond))
	}
	wraps(t, err, session.ErrUnavailable)
	close(gate)
	if err := receive(t, result); err != nil {
		t.Errorf("the session under way: %v", err)
	}
}

func testShutdownAfterGrace(t *testing.T, network Network) {
	s, _, result := heldSession(t, network, session.WithShutdownGrace(50*time.Millisecond))
	s.shutDown()
	s.failed(receive(t, result), "server", "its server shut down")
}

func testAbsentRole(t *testing.T, network Network) {
	s := listen(t, network, echoRoles(echo.Client(), echo.Server))
	if err := s.listeners["server"].Close(); err != nil {
		t.Fatal(err)
	}
	err := s.run(t.Context(), session.WithConnectTimeout(200*time.Millisecond))
	blames(t, err, "server", "not reached in 200ms")
	wraps(t, err, session.ErrUnavailable)
}
