package tcp_test

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// A proxy stands for a load balancer and a firewall.
type proxy struct {
	*socket
	backend   atomic.Value // the address that new connections go to
	forgotten atomic.Int64 // the data of this many of the first connections is dropped
}

func newProxy(t *testing.T, backend net.Listener) *proxy {
	p := &proxy{socket: newSocket(t)}
	p.backend.Store(backend.Addr().String())
	t.Cleanup(func() { p.Close() })
	go func() {
		for {
			front, err := p.Accept()
			if err != nil {
				return
			}
			back, err := net.Dial("tcp", p.backend.Load().(string))
			if err != nil {
				front.Close()
				continue
			}
			number := p.accepted.Load()
			go p.forward(number, front, back)
			go p.forward(number, back, front)
		}
	}()
	return p
}

func (p *proxy) forward(number int64, to io.WriteCloser, from io.Reader) {
	defer to.Close()
	for buf := make([]byte, 4096); ; {
		n, err := from.Read(buf)
		if err != nil {
			return
		}
		if number > p.forgotten.Load() {
			to.Write(buf[:n])
		}
	}
}

// fillPool runs n sessions at once, so that the transport keeps n connections.
func fillPool(t *testing.T, transport session.Transport, n int) {
	var open, running sync.WaitGroup
	open.Add(n)
	for range n {
		running.Go(func() {
			opened := sync.OnceFunc(open.Done)
			defer opened()
			if err := echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1), echo.Do(opened), echo.Do(open.Wait))); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
}

// A countingTransport counts its dials.
type countingTransport struct {
	session.Transport
	dials atomic.Int64
}

func (c *countingTransport) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	c.dials.Add(1)
	return c.Transport.Dial(ctx, peer)
}

func TestASessionDialsAfreshWhenItsPooledServerIsDraining(t *testing.T) {
	old, healthy := newSocket(t), newSocket(t)
	l := tcp.NewListener(old, tcp.Config{})
	ctx, shutDown := context.WithCancel(t.Context())
	defer shutDown()
	background(t, func(context.Context) error {
		return echo.ServeServer(ctx, l, echo.Server, session.WithShutdownGrace(time.Hour))
	})
	serveEcho(t, healthy, tcp.Config{})
	p := newProxy(t, old)
	pooled := &countingTransport{Transport: transport(t, p.Addr().String(), tcp.Config{})}
	fillPool(t, pooled, 20)
	p.backend.Store(healthy.Addr().String())

	// The old server drains for as long as it holds this session.
	whileDraining := func() {
		shutDown()
		for healthy.accepted.Load() == 0 {
			pooled.dials.Store(0)
			if err := askOnce(t, pooled); err != nil || pooled.dials.Load() > 2 {
				t.Errorf("got %v after %d dials", err, pooled.dials.Load())
				return
			}
		}
	}
	client := echo.Client(echo.Asks(1), echo.Do(whileDraining))
	if err := echo.RunClient(t.Context(), transport(t, old.Addr().String(), tcp.Config{}), client); err != nil {
		t.Error(err)
	}
}

func TestASessionDialsAfreshWhenItsPooledConnectionWasDropped(t *testing.T) {
	const size = 5
	s := newSocket(t)
	serveEcho(t, s, tcp.Config{}, session.WithErrorHandler(func(error) {}))
	p := newProxy(t, s)
	pooled := &countingTransport{Transport: transport(t, p.Addr().String(), tcp.Config{})}
	fillPool(t, pooled, size)
	// A connection that was heard from in the last second is taken to be alive.
	time.Sleep(1100 * time.Millisecond)
	p.forgotten.Store(size)

	pooled.dials.Store(0)
	if err := echo.RunClient(t.Context(), pooled, echo.Client(echo.Asks(1)), session.WithTimeout(2*time.Second)); err != nil {
		t.Fatal(err)
	}
	// The other dropped connections have been closed, so no session waits for them.
	fillPool(t, pooled, size)
	if n := pooled.dials.Load(); n > 2+size {
		t.Errorf("%d sessions took %d dials", 1+size, n)
	}
}

func TestRestartsUnderLoadFailNoSession(t *testing.T) {
	s := newSocket(t)
	stop := serveEcho(t, s, tcp.Config{})
	p := newProxy(t, s)
	pooled := transport(t, p.Addr().String(), tcp.Config{})
	load, stopLoad := context.WithCancelCause(t.Context())
	var clients sync.WaitGroup
	finished := make(chan struct{})
	for range 4 {
		clients.Go(func() {
			for load.Err() == nil {
				if err := askOnce(t, pooled); err != nil {
					stopLoad(err)
				}
				select {
				case finished <- struct{}{}:
				default:
				}
			}
		})
	}
	for range 30 {
		for range 10 {
			select {
			case <-finished:
			case <-load.Done():
			}
		}
		s, stopOld := newSocket(t), stop
		stop = serveEcho(t, s, tcp.Config{})
		p.backend.Store(s.Addr().String())
		stopOld()
	}
	stopLoad(nil)
	clients.Wait()
	if err := context.Cause(load); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
