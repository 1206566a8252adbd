package sessiontest

import (
	"context"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A hookedListener is a listener some of whose methods are replaced.
type hookedListener struct {
	session.Listener
	dial     func(context.Context, session.Peer) (session.Conn, error)
	accepted func(session.Conn) session.Conn // returns nil to keep the connection from the server
	codec    session.Codec
}

func (l hookedListener) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	if l.dial != nil {
		return l.dial(ctx, peer)
	}
	return l.Listener.Dial(ctx, peer)
}

func (l hookedListener) Accept(ctx context.Context) (session.Conn, error) {
	for {
		c, err := l.Listener.Accept(ctx)
		if err != nil || l.accepted == nil {
			return c, err
		}
		if c = l.accepted(c); c != nil {
			return c, nil
		}
	}
}

func (l hookedListener) Codec() session.Codec {
	if l.codec != nil {
		return l.codec
	}
	return l.Listener.Codec()
}

// The first hello is hung up on, the second gets half a welcome, and the third silence.
func testFailuresBeforeTheWelcome(t *testing.T, network Network) {
	s := listen(t, network, echoRoles(echo.Client(echo.Asks(1)), echo.Server))
	var callers sync.WaitGroup
	defer callers.Wait()
	count := 0
	s.listeners["server"] = hookedListener{Listener: s.listeners["server"], accepted: func(c session.Conn) session.Conn {
		count++
		if count > 3 {
			return c
		}
		attempt := count
		callers.Go(func() {
			defer c.Close()
			c.Read(make([]byte, 1))
			if attempt == 2 {
				c.Write([]byte("W\x00\x00"))
			} else if attempt == 3 {
				io.Copy(io.Discard, c)
			}
		})
		return nil
	}}
	s.serve(s.roles[1])
	s.succeeds(session.WithTimeout(time.Second))
}

// A wrapper hides what the transport's own connections can do for warm sessions.
func testWrappedConnections(t *testing.T, network Network) {
	s := listen(t, network, echoRoles(echo.Client(echo.Asks(1)), echo.Server))
	s.listeners["server"] = hookedListener{Listener: s.listeners["server"], accepted: func(c session.Conn) session.Conn { return struct{ session.Conn }{c} }}
	s.serve(s.roles[1])
	for range 100 {
		s.succeeds()
	}
}

// A replicaListener is one of two that share a listener. It accepts what a balancer
// sends it.
type replicaListener struct {
	session.Listener
	incoming chan session.Conn
}

func (l replicaListener) Accept(ctx context.Context) (session.Conn, error) {
	select {
	case c := <-l.incoming:
		return c, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// The first dial fills one replica, the next two reach it again, and the fourth reaches
// an empty one. The test does the balancing, since a transport may pick a replica at random.
func testFullReplica(t *testing.T, network Network) {
	gate, arrived := make(chan struct{}), make(chan struct{})
	s := listen(t, network, echoRoles(echo.Client(echo.Asks(1)), gatedServer(func() { close(arrived) }, gate)), session.WithMaxSessions(1))
	client, server := s.listeners["client"], s.listeners["server"]
	var dials atomic.Int32
	s.listeners["client"] = hookedListener{Listener: client, dial: func(ctx context.Context, peer session.Peer) (session.Conn, error) {
		dials.Add(1)
		return client.Dial(ctx, peer)
	}}
	empty := replicaListener{server, make(chan session.Conn)}
	s.listeners["server"] = hookedListener{Listener: server, accepted: func(c session.Conn) session.Conn {
		if dials.Load() <= 3 {
			return c
		}
		select {
		case empty.incoming <- c:
		case <-s.ctx.Done():
			c.Close()
		}
		return nil
	}}
	s.listeners["empty"] = empty
	s.serve(s.roles[1])
	s.serve(newRole("empty", echo.Server, echo.RunServer, echo.ServeServer))

	held := s.start()
	receive(t, arrived)
	s.succeeds()
	wraps(t, receive(t, s.reports), session.ErrRefused) // once, for both attempts
	close(gate)
	if err := receive(t, held); err != nil {
		t.Error(err)
	}
}

// The clerk's listener is closed after its welcome, and before its peers dial it.
func testListenerClosedAfterTheWelcome(t *testing.T, network Network) {
	welcomed := make(chan struct{})
	s := listen(t, network, relayRoles(relay.Idle, 2), session.WithShutdownGrace(watchdog))
	var keeps atomic.Bool
	s.listeners["clerk"] = hookedListener{Listener: s.listeners["clerk"], accepted: func(c session.Conn) session.Conn {
		_, ok := c.(interface{ KeepListening(func()) (func(), bool) })
		keeps.Store(ok)
		return c
	}}
	plain := s.options
	s.options = append(plain[:len(plain):len(plain)], session.WithTracer(func(context.Context, session.Info) session.Trace {
		close(welcomed)
		return session.Trace{}
	}))
	s.serve(s.roles[2])
	s.options = plain
	result := s.start()
	receive(t, welcomed)
	if !keeps.Load() {
		t.Log("the transport stops accepting when it is closed, so its server is cancelled instead")
		s.shutDown()
		s.ctx, s.shutDown = context.WithCancel(t.Context())
	} else if err := s.listeners["clerk"].Close(); err != nil {
		t.Error(err)
	}
	s.serve(s.roles[1])
	s.serve(s.roles[3])
	if err := receive(t, result); err != nil {
		t.Error(err)
	}
}

func testSilentCallers(t *testing.T, network Network) {
	const callers, limit = 150, 128
	s := newFixture(t, network, echoRoles(echo.Client(echo.Asks(1)), echo.Server), session.WithMaxSessions(1), session.WithTimeout(2*watchdog))
	closed := make(chan struct{}, callers)
	var reading sync.WaitGroup
	defer reading.Wait()
	for range callers {
		c, err := s.listeners["client"].Dial(t.Context(), session.Peer{Role: "server"})
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		c.Write([]byte("H\x00\x00\x01\x00{"))
		reading.Go(func() {
			io.Copy(io.Discard, c)
			closed <- struct{}{}
		})
	}
	for range callers - limit {
		receive(t, closed)
	}
	s.succeeds()
}

func testSessionTimeout(t *testing.T, network Network) {
	stalled := func(ctx context.Context, _ echo.ClientStart) (echo.ClientEnd, error) {
		<-ctx.Done()
		return echo.ClientEnd{}, ctx.Err()
	}
	s := listen(t, network, echoRoles(stalled, echo.Server), session.WithSessionTimeout(100*time.Millisecond))
	s.serve(s.roles[1])
	err := s.run(t.Context(), session.WithSessionTimeout(0))
	wraps(t, err, context.DeadlineExceeded)
	s.failed(err, "server", "the session has lasted its limit of 100ms")
}

type panickingConn struct{ session.Conn }

func (panickingConn) Authorize(string) error { panic(errInjected) }

// An exitingConn ends the goroutine of the first call of Authorize.
type exitingConn struct {
	session.Conn
	exited *atomic.Bool
}

func (c exitingConn) Authorize(role string) error {
	if !c.exited.Swap(true) {
		runtime.Goexit()
	}
	return c.Conn.Authorize(role)
}

type panickingCodec struct{ session.Codec }

func (panickingCodec) Decode([]byte, any) error { panic(errInjected) }

func testPanickingCallbacks(t *testing.T, network Network) {
	// The server receives on a goroutine of its own, where nothing else would recover.
	server := func(ctx context.Context, start echo.ServerStart) (end echo.ServerEnd, err error) {
		var moving sync.WaitGroup
		moving.Go(func() { end, err = echo.Server(ctx, start) })
		moving.Wait()
		return end, err
	}
	roles := echoRoles(echo.Client(echo.Asks(1)), server)
	t.Run("Authorize", func(t *testing.T) {
		s := listen(t, network, roles)
		var recovered atomic.Bool
		s.listeners["server"] = hookedListener{Listener: s.listeners["server"], accepted: func(c session.Conn) session.Conn {
			if recovered.Load() {
				return c
			}
			return panickingConn{c}
		}}
		s.serve(s.roles[1])
		s.refused(s.run(t.Context()), "Authorize: panic: "+errInjected.Error())
		recovered.Store(true)
		s.succeeds()
	})
	t.Run("Dial", func(t *testing.T) {
		s := listen(t, network, roles)
		s.listeners["client"] = hookedListener{Listener: s.listeners["client"], dial: func(context.Context, session.Peer) (session.Conn, error) { panic(errInjected) }}
		blames(t, s.run(t.Context()), "server", "Dial: panic: "+errInjected.Error())
	})
	t.Run("Goexit in Dial", func(t *testing.T) {
		s := listen(t, network, roles)
		s.listeners["client"] = hookedListener{Listener: s.listeners["client"], dial: func(context.Context, session.Peer) (session.Conn, error) {
			runtime.Goexit()
			return nil, nil
		}}
		blames(t, s.run(t.Context()), "server", "the transport called runtime.Goexit")
	})
	t.Run("Goexit in Authorize", func(t *testing.T) {
		s := listen(t, network, roles, session.WithTimeout(2*watchdog)) // so silence cannot cause the second dial
		var exited atomic.Bool
		s.listeners["server"] = hookedListener{Listener: s.listeners["server"], accepted: func(c session.Conn) session.Conn {
			return exitingConn{c, &exited}
		}}
		s.serve(s.roles[1])
		s.succeeds() // its first connection is closed, so it dials again
	})
	t.Run("Decode", func(t *testing.T) {
		s := listen(t, network, roles)
		s.listeners["server"] = hookedListener{Listener: s.listeners["server"], codec: panickingCodec{s.listeners["server"].Codec()}}
		s.serve(s.roles[1])
		s.failed(s.run(t.Context()), "client", "the codec: panic: "+errInjected.Error())
	})
}
