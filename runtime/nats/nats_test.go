package nats_test

import (
	"context"
	"errors"
	"net"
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

func TestAReplicaThatShutsDownPassesSessionsOn(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
	transport, old := nats.NewTransport(nc, nats.Config{}), listen(t, nc, "server", nats.Config{})
	ctx, shutDown := context.WithCancel(t.Context())
	defer shutDown()
	served := make(chan error, 1)
	go func() { served <- echo.ServeServer(ctx, old, echo.Server, session.WithShutdownGrace(time.Minute)) }()
	// The old replica holds this session, and so drains, while it is replaced.
	replace := func() {
		serve(t, listen(t, nc, "server", nats.Config{}), echo.ServeServer, echo.Server)
		shutDown()
		for range 30 {
			if err := echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1))); err != nil {
				t.Errorf("a new session: %v", err)
			}
		}
	}
	err := echo.RunClient(t.Context(), transport, echo.Client(echo.Do(replace), echo.Asks(1)))
	if err := errors.Join(err, <-served); err != nil {
		t.Error(err)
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

// A server drops a client for which more than MaxPending bytes are waiting.
func TestAPayloadAboveTheServersBacklog(t *testing.T) {
	s := natstest.Start(t, server.Options{MaxPending: 4 << 20})
	serve(t, listen(t, natstest.Connect(t, s), "server", nats.Config{}), echo.ServeServer, echo.Server)
	err := echo.RunClient(t.Context(), nats.NewTransport(natstest.Connect(t, s), nats.Config{}), echo.Client(echo.Blob(24<<20)))
	if err != nil || s.NumSlowConsumers() > 0 {
		t.Errorf("got %v, with %d slow consumers", err, s.NumSlowConsumers())
	}
}

// A stall connects a client in memory, where no socket buffer hides from the
// server that the client has stopped reading.
type stall struct {
	server *server.Server
	begun  atomic.Bool
	over   chan struct{}
}

func (s *stall) InProcessConn() (net.Conn, error) {
	conn, err := s.server.InProcessConn()
	return stalled{conn, s}, err
}

type stalled struct {
	net.Conn
	*stall
}

func (c stalled) Read(p []byte) (int, error) {
	if c.begun.Load() {
		<-c.over
	}
	return c.Conn.Read(p)
}

func TestASlowConsumerFailsOnlyTheSessionsThatItHolds(t *testing.T) {
	s := natstest.Start(t, server.Options{MaxPayload: 1 << 10, MaxPending: 4 << 10})
	slow, back := &stall{server: s, over: make(chan struct{})}, make(chan struct{})
	nc := natstest.Connect(t, s, natsgo.InProcessServer(slow), natsgo.ReconnectWait(time.Millisecond),
		natsgo.ReconnectHandler(func(*natsgo.Conn) { close(back) }))
	serve(t, listen(t, nc, "server", nats.Config{}), echo.ServeServer, echo.Server)

	transport := nats.NewTransport(natstest.Connect(t, s), nats.Config{})
	err := echo.RunClient(t.Context(), transport, echo.Client(echo.Do(func() { slow.begun.Store(true) }), echo.Blob(1<<20)))
	close(slow.over)
	if failure, ok := errors.AsType[*session.Error](err); !ok || failure.Role != "server" || !errors.Is(err, session.ErrPeerLost) {
		t.Errorf("got %v, want the server lost", err)
	}
	if s.NumSlowConsumers() != 1 {
		t.Fatalf("NATS has dropped %d slow consumers, want 1", s.NumSlowConsumers())
	}
	<-back
	if err := echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(3))); err != nil {
		t.Errorf("the next session: %v", err)
	}
}

// Each session alone is far below the backlog, and together they must be too.
func TestManyLargePayloadsAtOnce(t *testing.T) {
	const sessions = 16
	t.Cleanup(func() {
		if n := nats.Lent(); n != 0 {
			t.Errorf("closed streams still hold %d bytes of credit", n)
		}
	})
	s := natstest.Start(t, server.Options{MaxPending: 24 << 20, WriteDeadline: time.Minute})
	slow, patient := &stall{server: s, over: make(chan struct{})}, session.WithTimeout(time.Minute)
	serve(t, listen(t, natstest.Connect(t, s, natsgo.InProcessServer(slow)), "server", nats.Config{}), echo.ServeServer, echo.Server, patient)

	var warm, running sync.WaitGroup
	warm.Add(sessions)
	stalled := make(chan struct{})
	for range sessions {
		transport := nats.NewTransport(natstest.Connect(t, s), nats.Config{})
		running.Go(func() {
			warmed := sync.OnceFunc(warm.Done)
			defer warmed()
			// The first payload earns the session all the credit that it can get.
			client := echo.Client(echo.Blob(1<<20), echo.Do(warmed), echo.Do(func() { <-stalled }), echo.Blob(2<<20))
			if err := echo.RunClient(t.Context(), transport, client, patient); err != nil {
				t.Error(err)
			}
		})
	}
	warm.Wait()
	slow.begun.Store(true)
	close(stalled)
	time.Sleep(time.Second)
	close(slow.over)
	running.Wait()
}

// bridge carries messages between two servers, as many times each as copies says.
func bridge(t *testing.T, a, b *server.Server, copies func(*natsgo.Msg) int) {
	ends := []*natsgo.Conn{natstest.Connect(t, a, natsgo.NoEcho()), natstest.Connect(t, b, natsgo.NoEcho())}
	for i, from := range ends {
		_, err := from.Subscribe(">", func(m *natsgo.Msg) {
			for range copies(m) {
				ends[1-i].PublishRequest(m.Subject, m.Reply, m.Data)
			}
		})
		if err := errors.Join(err, from.Flush()); err != nil {
			t.Fatal(err)
		}
	}
}

func TestALostOrRepeatedMessageFailsTheSession(t *testing.T) {
	for name, copies := range map[string]int{"lost": 0, "repeated": 2} {
		t.Run(name, func(t *testing.T) {
			near, far := natstest.Start(t, server.Options{}), natstest.Start(t, server.Options{})
			var notes atomic.Int64
			bridge(t, near, far, func(m *natsgo.Msg) int {
				if strings.Contains(string(m.Data), "Note") && notes.Add(1) == 3 {
					return copies
				}
				return 1
			})
			// The server would fail with words of its own if it saw the wrong note.
			serve(t, listen(t, natstest.Connect(t, far), "server", nats.Config{}), echo.ServeServer, echo.Server)
			transport := nats.NewTransport(natstest.Connect(t, near), nats.Config{})
			client := echo.Client(echo.Notes(0, 10))
			err := echo.RunClient(t.Context(), transport, client, session.WithTimeout(4*time.Second))
			wantError(t, err, "a message was lost or repeated")
			if err := echo.RunClient(t.Context(), transport, client); err != nil {
				t.Errorf("the next session: %v", err)
			}
		})
	}
}

func TestASessionOutlivesAReconnectThatLosesNothing(t *testing.T) {
	s := natstest.Start(t, server.Options{})
	back := make(chan struct{})
	nc := natstest.Connect(t, s, natsgo.ReconnectHandler(func(*natsgo.Conn) { close(back) }))
	// No ping falls into the gap.
	patient := session.WithTimeout(time.Hour)
	serve(t, listen(t, nc, "server", nats.Config{}), echo.ServeServer, echo.Server, patient)
	client := echo.Client(echo.Notes(0, 1), echo.Do(func() {
		if err := nc.ForceReconnect(); err != nil {
			t.Error(err)
		}
		<-back
	}), echo.Notes(1, 2))
	if err := echo.RunClient(t.Context(), nats.NewTransport(nc, nats.Config{}), client, patient); err != nil {
		t.Error(err)
	}
}

func TestClosingTheConnection(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
	l := listen(t, nc, "server", nats.Config{})
	served := make(chan error)
	go func() {
		served <- echo.ServeServer(t.Context(), l, echo.Server, session.WithErrorHandler(func(error) {}))
	}()
	client := echo.Client(echo.Asks(1), echo.Do(nc.Close), echo.Asks(1))
	wantError(t, echo.RunClient(t.Context(), l, client), "connection closed")
	wantError(t, <-served, "connection closed")
	wantError(t, echo.RunClient(t.Context(), l, client), "connection closed")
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
