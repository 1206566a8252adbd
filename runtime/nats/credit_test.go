package nats_test

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsgo "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/nats"
)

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

// Each session alone is far below the backlog, and together they must be too.
func TestManyLargePayloadsAtOnce(t *testing.T) {
	const sessions = 16
	t.Cleanup(func() {
		if n := nats.Lent(); n != 0 {
			t.Errorf("closed streams still hold %d bytes of credit", n)
		}
	})
	s := natstest.Start(t, server.Options{MaxPending: 24 << 20, WriteDeadline: time.Minute})
	slow := &stall{server: s, over: make(chan struct{})}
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

func TestAnIdleSessionReturnsItsCredit(t *testing.T) {
	s := natstest.Start(t, server.Options{})
	serve(t, listen(t, natstest.Connect(t, s), "server", nats.Config{}), echo.ServeServer, echo.Server)
	idle := echo.Do(func() {
		if nats.Lent() == 0 {
			t.Error("a large payload borrowed no credit")
		}
		eventually(t, "the credit is returned", func() bool { return nats.Lent() == 0 })
	})
	client := echo.Client(echo.Blob(3<<20), idle, echo.Blob(3<<20), idle, echo.Asks(1))
	if err := echo.RunClient(t.Context(), nats.NewTransport(natstest.Connect(t, s), nats.Config{}), client); err != nil {
		t.Error(err)
	}
}

// The server disconnects a client that does not read, and drops what waited for it.
func TestASessionOutlivesBeingASlowConsumer(t *testing.T) {
	s := natstest.Start(t, server.Options{WriteDeadline: 200 * time.Millisecond})
	slow := &stall{server: s, over: make(chan struct{})}
	nc := natstest.Connect(t, s, natsgo.InProcessServer(slow), natsgo.ReconnectWait(time.Millisecond))
	serve(t, listen(t, nc, "server", nats.Config{}), echo.ServeServer, echo.Server, patient)
	go func() {
		defer close(slow.over)
		eventually(t, "the server drops the client", func() bool { return s.NumSlowConsumers() > 0 })
	}()
	client := echo.Client(echo.Do(func() { slow.begun.Store(true) }), echo.Blob(1<<20))
	if err := echo.RunClient(t.Context(), nats.NewTransport(natstest.Connect(t, s), nats.Config{}), client, patient); err != nil {
		t.Error(err)
	}
}
