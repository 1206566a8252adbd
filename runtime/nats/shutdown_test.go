package nats_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsgo "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
)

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

func TestReplicasComeAndGoUnderLoad(t *testing.T) {
	s := natstest.Start(t, server.Options{})
	serve(t, listen(t, natstest.Connect(t, s), "server", nats.Config{}), echo.ServeServer, echo.Server)
	transport, nc := nats.NewTransport(natstest.Connect(t, s), nats.Config{}), natstest.Connect(t, s)
	load, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	for range 8 {
		clients.Go(func() {
			for load.Err() == nil {
				if err := echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for range 40 {
		// Each replica shuts down as soon as it gets a session.
		ctx, shutDown := context.WithCancel(t.Context())
		err := echo.ServeServer(ctx, listen(t, nc, "server", nats.Config{}), func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
			shutDown()
			return echo.Server(ctx, s)
		})
		shutDown()
		if err != nil {
			t.Error(err)
		}
	}
	stop()
	clients.Wait()
}

func TestAClosingListenerDeclinesTheRequestsThatItHolds(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
	l := listen(t, nc, "server", nats.Config{})
	replies, err := nc.SubscribeSync("mpstgen.server.from.*")
	must(t, err)
	ids := []string{"A", "B", "C"}
	for _, id := range ids {
		must(t, nc.PublishRequest("mpstgen.server.open", "mpstgen.server.from."+id, nil))
	}
	must(t, l.Close())
	for range ids {
		m, err := replies.NextMsg(time.Minute)
		must(t, err)
		if len(m.Data) == 0 || m.Data[0] != 'C' {
			t.Errorf("%s got %q, want a close packet", m.Subject, m.Data)
		}
	}
}

func TestEndingOnesOwnConnection(t *testing.T) {
	for name, end := range map[string]func(*natsgo.Conn){"close": (*natsgo.Conn).Close, "drain": func(nc *natsgo.Conn) { nc.Drain() }} {
		t.Run(name, func(t *testing.T) {
			nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
			l := listen(t, nc, "server", nats.Config{})
			served := make(chan error)
			go func() {
				served <- echo.ServeServer(t.Context(), l, echo.Server, session.WithErrorHandler(func(error) {}))
			}()
			client := echo.Client(echo.Asks(1), echo.Do(func() { end(nc) }), echo.Asks(1<<30))
			for _, err := range []error{echo.RunClient(t.Context(), l, client), <-served, echo.RunClient(t.Context(), l, client)} {
				wantError(t, err, capability.ErrLocal.Error()+": nats: connection closed")
			}
		})
	}
}

// No responders is final if the peer cannot come back.
func TestAPeerThatCannotReconnectIsLostAtOnce(t *testing.T) {
	s := natstest.Start(t, server.Options{})
	nc := natstest.Connect(t, s, natsgo.NoReconnect())
	l := listen(t, nc, "server", nats.Config{})
	go echo.ServeServer(t.Context(), l, echo.Server, session.WithErrorHandler(func(error) {}))
	client := echo.Client(echo.Asks(1), echo.Do(nc.Close), echo.Asks(1))
	err := echo.RunClient(t.Context(), nats.NewTransport(natstest.Connect(t, s), nats.Config{}), client)
	wantError(t, err, "no responders")
}
