package bench

import (
	"context"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/mpstgen/mpstgen/bench/internal/counter"
	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
	"github.com/mpstgen/mpstgen/runtime/ws"
)

type roleCounter struct{ state counter.ClientLoop }

func (c *roleCounter) note(n int64) (err error) {
	c.state, err = c.state.SendNote(n)
	return err
}

func (c *roleCounter) add(n int64) (sum int64, err error) {
	asked, err := c.state.SendAdd(n)
	if err == nil {
		sum, c.state, err = asked.RecvSum()
	}
	return sum, err
}

func serveCounter(b *testing.B, window int, t session.Transport, l session.Listener) counterSession {
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := counter.ServeServer(b.Context(), l, counter.Server); err != nil {
			b.Error(err)
		}
	})
	b.Cleanup(serving.Wait)
	return counterOver(b, window, t)
}

func counterOver(b *testing.B, window int, t session.Transport) counterSession {
	return func(use func(counterClient) error) error {
		return counter.RunClient(b.Context(), t, func(_ context.Context, s counter.ClientStart) (counter.ClientEnd, error) {
			c := &roleCounter{s}
			if err := use(c); err != nil {
				return counter.ClientEnd{}, err
			}
			return c.state.SendBye()
		}, session.WithWindow(window))
	}
}

func serveTCPCounter(b *testing.B, window int) counterSession {
	l := tcp.NewListener(listenOnLoopback(b), tcp.Config{})
	return serveCounter(b, window, tcpTransportTo(b, l.Addr().String()), l)
}

func tcpTransportTo(b *testing.B, address string) *tcp.Transport {
	t := tcp.NewTransport(tcp.Config{Peers: map[string]string{"server": address}})
	b.Cleanup(func() { t.Close() })
	return t
}

func serveWebSocketCounter(b *testing.B, window int) counterSession {
	l := ws.NewListener(ws.Config{})
	service := httptest.NewServer(l)
	b.Cleanup(service.Close)
	t := ws.NewTransport(ws.Config{Peers: map[string]string{"server": service.URL}, Client: service.Client()})
	b.Cleanup(func() { t.Close() })
	return serveCounter(b, window, t, l)
}

func serveNATSCounter(b *testing.B, window int) counterSession {
	broker := natstest.Start(b, server.Options{})
	l, err := nats.Listen(natstest.Connect(b, broker), "server", nats.Config{})
	mustSucceed(b, err)
	return serveCounter(b, window, nats.NewTransport(natstest.Connect(b, broker), nats.Config{}), l)
}
