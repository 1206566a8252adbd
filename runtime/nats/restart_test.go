package nats_test

import (
	"context"
	"fmt"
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
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A load is sessions that run until it is stopped. The echo roles check that no
// message is lost, repeated or changed.
type load struct {
	t       *testing.T
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	rounds  []*atomic.Int64 // of each kind of session
}

// startLoad runs a long session of small messages, one of large messages, an idle
// one, and a series of short ones.
func startLoad(t *testing.T, transport session.Transport) *load {
	l := &load{t: t}
	l.ctx, l.cancel = context.WithCancel(t.Context())
	type turn = func(echo.ClientLoop) (echo.ClientLoop, error)
	run := func(turns ...turn) {
		if err := echo.RunClient(t.Context(), transport, echo.Client(turns...), patient, session.WithWindow(16)); err != nil {
			t.Error(err)
			l.cancel()
		}
	}
	counter := func() *atomic.Int64 {
		l.rounds = append(l.rounds, new(atomic.Int64))
		return l.rounds[len(l.rounds)-1]
	}
	for _, round := range []func(i int) turn{
		func(i int) turn { return echo.Notes(50*i, 50*i+50) },
		func(int) turn { return echo.Blob(600 << 10) },
	} {
		rounds := counter()
		l.running.Go(func() {
			run(func(s echo.ClientLoop) (_ echo.ClientLoop, err error) {
				for i := 0; err == nil && l.ctx.Err() == nil; i++ {
					s, err = round(i)(s)
					rounds.Add(1)
				}
				return s, err
			})
		})
	}
	idle := make(chan struct{})
	l.running.Go(func() { run(echo.Asks(1), echo.Do(func() { close(idle); <-l.ctx.Done() }), echo.Asks(1)) })
	short := counter()
	l.running.Go(func() {
		for ; l.ctx.Err() == nil; short.Add(1) {
			run(echo.Asks(2))
		}
	})
	select {
	case <-idle:
	case <-l.ctx.Done():
	}
	l.awaitProgress()
	return l
}

func (l *load) awaitProgress() {
	for _, rounds := range l.rounds {
		before := rounds.Load()
		eventually(l.t, "the sessions go on", func() bool { return rounds.Load() > before+3 || l.ctx.Err() != nil })
	}
}

func (l *load) stop() {
	l.cancel()
	l.running.Wait()
}

// serveReliably serves the echo role until stop is called, and fails the test if a
// session fails.
func serveReliably(t *testing.T, nc *natsgo.Conn) (stop func()) {
	l := listen(t, nc, "server", nats.Config{})
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := echo.ServeServer(t.Context(), l, echo.Server, patient, session.WithErrorHandler(func(err error) { t.Error(err) })); err != nil {
			t.Error(err)
		}
	})
	return func() {
		l.Close()
		serving.Wait()
	}
}

func reconnecting(wait time.Duration) []natsgo.Option {
	return []natsgo.Option{
		natsgo.ReconnectWait(wait), natsgo.MaxReconnects(-1),
		natsgo.ErrorHandler(func(*natsgo.Conn, *natsgo.Subscription, error) {}),
	}
}

func portOf(s *server.Server) int { return s.Addr().(*net.TCPAddr).Port }

func TestSessionsOutliveARestartOfTheOnlyServer(t *testing.T) {
	s := natstest.Start(t, server.Options{})
	// One end comes back well before the other, and has no buffer to publish to meanwhile.
	defer serveReliably(t, natstest.Connect(t, s, reconnecting(300*time.Millisecond)...))()
	nc := natstest.Connect(t, s, append(reconnecting(10*time.Millisecond), natsgo.ReconnectBufSize(-1))...)
	l := startLoad(t, nats.NewTransport(nc, nats.Config{}))
	defer l.stop()
	for range 2 {
		port := portOf(s)
		s.Shutdown()
		s.WaitForShutdown()
		s = natstest.Start(t, server.Options{Port: port})
		l.awaitProgress()
	}
}

// startNode starts a server, and waits until it has joined the others in a cluster.
func startNode(t *testing.T, port int, others ...*server.Server) *server.Server {
	options := server.Options{
		Port:    port,
		Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: server.RANDOM_PORT},
		// The server takes a negative grace period as leave to skip its minimum.
		LameDuckGracePeriod: -10 * time.Millisecond, LameDuckDuration: 50 * time.Millisecond,
	}
	for _, other := range others {
		options.Routes = append(options.Routes, server.RoutesFromStr(fmt.Sprint("nats://", other.ClusterAddr()))...)
	}
	s := natstest.Start(t, options)
	eventually(t, "the node joins", func() bool { return s.NumRemotes() >= len(others) })
	return s
}

func TestSessionsOutliveARollingRestartOfACluster(t *testing.T) {
	for name, stop := range map[string]func(*server.Server){"shutdown": (*server.Server).Shutdown, "lame duck": (*server.Server).LameDuckShutdown} {
		t.Run(name, func(t *testing.T) {
			var nodes []*server.Server
			for range 3 {
				nodes = append(nodes, startNode(t, 0, nodes...))
			}
			var connections []*natsgo.Conn
			for _, node := range nodes {
				connections = append(connections, natstest.Connect(t, node, reconnecting(50*time.Millisecond)...))
			}
			defer serveReliably(t, connections[1])()
			defer serveReliably(t, connections[2])()
			l := startLoad(t, nats.NewTransport(connections[0], nats.Config{}))
			defer l.stop()
			for i, node := range nodes {
				port := portOf(node)
				stop(node)
				node.WaitForShutdown()
				nodes[i] = startNode(t, port, nodes[(i+1)%3], nodes[(i+2)%3])
				l.awaitProgress()
			}
			for i, nc := range connections {
				eventually(t, fmt.Sprint("connection ", i, " has reconnected"), func() bool { return nc.Stats().Reconnects > 0 })
			}
		})
	}
}
