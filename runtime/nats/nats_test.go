package nats_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsgo "github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/sessiontest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patient keeps a session's heartbeats from failing it, or from revealing a loss early.
var patient = session.WithTimeout(time.Minute)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually polls for a condition that has no event to wait for.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Errorf("gave up waiting until %s", what)
			return
		}
	}
}

func listen(t *testing.T, nc *natsgo.Conn, role string, config nats.Config) *nats.Listener {
	l, err := nats.Listen(nc, role, config)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestTransport(t *testing.T) {
	s := natstest.Start(t, server.Options{})
	sessiontest.TestTransport(t, func(t *testing.T, roles []string) map[string]session.Listener {
		listeners := map[string]session.Listener{}
		for _, role := range roles {
			nc := natstest.Connect(t, s)
			listeners[role] = listen(t, nc, role, nats.Config{Namespace: "suite.of.tests"})
			t.Cleanup(func() {
				if n := nc.NumSubscriptions(); n > 0 {
					t.Errorf("%s left %d subscriptions", role, n)
				}
			})
		}
		return listeners
	})
}

// serve serves a role until the test ends, and ignores sessions that fail.
func serve[F any](t *testing.T, l *nats.Listener, serve func(context.Context, session.Listener, F, ...session.Option) error, fn F, opts ...session.Option) {
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := serve(t.Context(), l, fn, append(opts, session.WithErrorHandler(func(error) {}))...); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(serving.Wait)
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q", err, text)
	}
}

// Two invited roles must find the very replicas that the opener got.
func TestReplicasOfEveryRole(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
	var steps [3]atomic.Int64
	for i := range steps {
		var h relay.Hook = func(_ context.Context, role string, _ int) error {
			if role == "clerk" {
				steps[i].Add(1)
			}
			return nil
		}
		serve(t, listen(t, nc, "worker", nats.Config{}), relay.ServeWorker, h.Worker)
		serve(t, listen(t, nc, "clerk", nats.Config{}), relay.ServeClerk, h.Clerk)
		serve(t, listen(t, nc, "auditor", nats.Config{}), relay.ServeAuditor, h.Auditor)
	}
	transport := nats.NewTransport(nc, nats.Config{})
	for range 60 {
		if err := relay.RunBoss(t.Context(), transport, relay.Hook(relay.Idle).Boss, session.WithMembers("worker", 4)); err != nil {
			t.Fatal(err)
		}
	}
	for i := range steps {
		if steps[i].Load() == 0 {
			t.Errorf("replica %d got no work", i)
		}
	}
}

func TestTheServerMayStartLastAndHaveATinyLimit(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{MaxPayload: 100}))
	result := make(chan error)
	go func() {
		result <- echo.RunClient(t.Context(), nats.NewTransport(nc, nats.Config{}), echo.Client(echo.Blob(50_000)))
	}()
	time.Sleep(50 * time.Millisecond)
	serve(t, listen(t, nc, "server", nats.Config{}), echo.ServeServer, echo.Server)
	if err := <-result; err != nil {
		t.Error(err)
	}
}

func TestBadConfiguration(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
	for _, namespace := range []string{"a b", "a.*", ">", "a..b", "a."} {
		_, err := nats.Listen(nc, "server", nats.Config{Namespace: namespace})
		wantError(t, err, "is no subject")
		wantError(t, echo.RunClient(t.Context(), nats.NewTransport(nc, nats.Config{Namespace: namespace}), echo.Client()), "is no subject")
	}
	_, err := nats.Listen(nc, "worker[]", nats.Config{})
	wantError(t, err, "is no name of a role")
	_, err = nats.Listen(nil, "server", nats.Config{})
	wantError(t, err, "the connection is nil")
	err = relay.RunBoss(t.Context(), nats.NewTransport(nc, nats.Config{}), relay.Hook(relay.Idle).Boss)
	wantError(t, err, "family worker has 0 members, and needs 1 to 10000: give its size with session.WithMembers")
}
