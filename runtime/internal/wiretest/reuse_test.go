package wiretest

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// proxy forwards connections to an address. For each read, pass is given the number of
// the connection. It returns when to forward the bytes, or zero to drop them.
func proxy(t *testing.T, address string, pass func(conn int) time.Time) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	forward := func(conn int, to, from net.Conn) {
		type chunk struct {
			data []byte
			due  time.Time
		}
		chunks := make(chan chunk, 100)
		running.Go(func() {
			defer to.Close()
			for c := range chunks {
				time.Sleep(time.Until(c.due))
				to.Write(c.data)
			}
		})
		defer close(chunks)
		for {
			data := make([]byte, 4096)
			n, err := from.Read(data)
			if err != nil {
				return
			}
			if due := pass(conn); !due.IsZero() {
				chunks <- chunk{data[:n], due}
			}
		}
	}
	running.Go(func() {
		for conn := 0; ; conn++ {
			client, err := l.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", address)
			if err != nil {
				t.Error(err)
				client.Close()
				return
			}
			running.Go(func() { forward(conn, server, client) })
			running.Go(func() { forward(conn, client, server) })
		}
	})
	t.Cleanup(func() {
		l.Close()
		running.Wait()
	})
	return l.Addr().String()
}

func transportTo(t *testing.T, address string) *tcp.Transport {
	transport := tcp.NewTransport(tcp.Config{Peers: map[string]string{"server": address}})
	t.Cleanup(func() { transport.Close() })
	return transport
}

// takesRoundTrips runs sessions through a proxy that delays each direction, until one
// takes no more than the round trips wanted. Load can only make a session slower.
func takesRoundTrips(t *testing.T, want float64, s *server, run func(session.Transport) error) {
	const roundTrip = 100 * time.Millisecond
	transport := transportTo(t, proxy(t, s.address, func(int) time.Time { return time.Now().Add(roundTrip / 2) }))
	var trips []float64
	for range 50 {
		began := time.Now()
		if err := run(transport); err != nil {
			t.Fatal(err)
		}
		if trips = append(trips, float64(time.Since(began))/float64(roundTrip)); trips[len(trips)-1] < want+0.5 {
			t.Logf("the sessions took %.2f round trips", trips)
			return
		}
	}
	t.Errorf("the sessions took %.2f round trips, want %v", trips, want)
}

func TestAWarmSessionTakesTwoRoundTrips(t *testing.T) {
	takesRoundTrips(t, 2, serveEcho(t), func(transport session.Transport) error {
		return echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1)))
	})
}

func TestAnotherBuildCostsOneWarmRoundTrip(t *testing.T) {
	client := paysNamed("from", "to")
	for want, server := range map[float64]payer{1: client, 2: paysNamed("payer", "to")} {
		takesRoundTrips(t, want, server.serve(t, 1), func(transport session.Transport) error {
			return session.RunRole(t.Context(), client.protocol, 0, transport, client.roles[0])
		})
	}
}

func TestADroppedConnectionIsDialledAgain(t *testing.T) {
	var dropped atomic.Bool
	transport := transportTo(t, proxy(t, serveEcho(t).address, func(conn int) time.Time {
		if conn == 0 && dropped.Load() {
			return time.Time{}
		}
		return time.Now()
	}))
	// This client lets its hello leave alone, as any does on a connection that has been idle.
	client := echo.Client(echo.Do(func() {
		for range 20 {
			time.Sleep(5 * time.Millisecond)
		}
	}), echo.Asks(1))
	for range 2 {
		if err := echo.RunClient(t.Context(), transport, client, session.WithTimeout(2*time.Second)); err != nil {
			t.Fatal(err)
		}
		dropped.Store(true)
	}
}

// openWarm runs two sessions that only say Bye, and plays the server of the first. It
// returns the connection, with the second hello read, and the second's result.
func openWarm(t *testing.T) (p peer, l net.Listener, result <-chan error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	transport, results := transportTo(t, l.Addr().String()), make(chan error, 2)
	go func() {
		for range 2 {
			results <- echo.RunClient(t.Context(), transport, echo.Client())
		}
	}()
	c, err := l.Accept()
	p = newPeer(t, c, err)
	build := parseHello(t, p.expect("H"))["build"].(string)
	p.send(frame("W", `{"timeout":10000,"maxMessage":1000,"features":["reuse"],"build":"`+build+`"}`))
	p.finish()
	if err := <-results; err != nil {
		t.Fatal(err)
	}
	p.expect("H")
	return p, l, results
}

// finish plays the server, from the start of a session that only says Bye.
func (p peer) finish() {
	p.t.Helper()
	p.expect("S")
	if f := p.next(); !strings.EqualFold(f, message("Bye")) {
		p.t.Fatalf("got %q, want Bye", f)
	}
	p.send(ack, frame("D", ""))
	p.expect("E")
	p.send(frame("E", "{}"))
}

// openEarly is openWarm until the start and the message follow the hello, which on a
// loaded machine they may fail to do.
func openEarly(t *testing.T) (p peer, l net.Listener, result <-chan error) {
	for range 50 {
		p, l, result = openWarm(t)
		p.SetReadDeadline(time.Now().Add(100 * time.Millisecond))
		early := make([]byte, len(start+message("Bye")))
		if _, err := io.ReadFull(p, early); err == nil && string(early) == start+"m"+item(item("Bye")) {
			return p, l, result
		}
		p.send(frame("E", `{"code":"refused"}`))
		<-result
	}
	t.Fatal("no message came with its hello")
	return
}

func TestAnEarlyMessageIsNotRepeatedUnlessItWasTurnedAway(t *testing.T) {
	p, _, result := openEarly(t)
	p.Close()
	wantError(t, result, "role server: peer lost: it has not answered the first message")

	p, l, result := openEarly(t)
	p.send(frame("E", `{"code":"unavailable"}`))
	c, err := l.Accept()
	p = newPeer(t, c, err)
	p.expect("H")
	p.send(welcome)
	p.finish()
	if err := <-result; err != nil {
		t.Error(err)
	}
}

// Each session has one request, and the servers count those that they take.
func TestRestartsUnderWarmSessionsLoseAndRepeatNothing(t *testing.T) {
	var address atomic.Pointer[tcp.Transport]
	var taken, succeeded atomic.Int64
	progress := make(chan struct{})
	server := func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
		taken.Add(1)
		return echo.Server(ctx, s)
	}
	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	for restart := range 20 {
		l, err := tcp.Listen("127.0.0.1:0", tcp.Config{})
		if err != nil {
			t.Fatal(err)
		}
		address.Store(transportTo(t, l.Addr().String()))
		for i := 0; i < 4 && restart == 0; i++ {
			load.Go(func() {
				for ctx.Err() == nil {
					if err := echo.RunClient(t.Context(), movingTransport{address.Load(), &address}, echo.Client(echo.Asks(1))); err != nil {
						t.Error(err)
					}
					succeeded.Add(1)
					select {
					case progress <- struct{}{}:
					default:
					}
				}
			})
		}
		var serving sync.WaitGroup
		serving.Go(func() {
			echo.ServeServer(t.Context(), l, server, session.WithShutdownGrace(watchdog), session.WithErrorHandler(func(err error) { t.Error(err) }))
		})
		for range 50 {
			<-progress
		}
		if restart == 19 {
			stop()
			load.Wait()
		}
		l.Close()
		serving.Wait()
	}
	stop()
	if taken.Load() != succeeded.Load() {
		t.Errorf("the servers played %d sessions, and the clients %d", taken.Load(), succeeded.Load())
	}
}

// A movingTransport dials with whichever transport is current.
type movingTransport struct {
	session.Transport
	current *atomic.Pointer[tcp.Transport]
}

func (t movingTransport) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	return t.current.Load().Dial(ctx, peer)
}

func TestAServerOfTheReleaseIsDialledAgainWhileFull(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	result := make(chan error, 1)
	go func() { result <- echo.RunClient(t.Context(), transportTo(t, l.Addr().String()), echo.Client()) }()
	for _, full := range []bool{true, false} {
		c, err := l.Accept()
		p := newPeer(t, c, err)
		if p.expect("H"); full {
			p.send(frame("E", `{"role":"server","code":"refused","reason":"refused: the server is at its limit of 5 sessions"}`))
		} else {
			p.send(welcome)
			p.finish()
		}
	}
	if err := <-result; err != nil {
		t.Error(err)
	}
}

func TestAServerSurvivesItsCallbacks(t *testing.T) {
	l, err := tcp.Listen("127.0.0.1:0", tcp.Config{})
	if err != nil {
		t.Fatal(err)
	}
	reports := make(chan error, 2)
	handle := func(err error) {
		reports <- err
		panic("in the handler")
	}
	failing := func(context.Context, echo.ServerStart) (echo.ServerEnd, error) {
		return echo.ServerEnd{}, errors.New("secret")
	}
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() {
		echo.ServeServer(t.Context(), l, failing, session.WithErrorHandler(handle), session.WithErrorText(func(error) string { panic("in the text") }))
	})
	p := (&server{t: t, address: l.Addr().String()}).dial("GET / HTTP/1.1\r\n\r\n")
	wantError(t, reports, "a caller of server from "+p.LocalAddr().String()+": refused")
	err = echo.RunClient(t.Context(), transportTo(t, l.Addr().String()), echo.Client())
	if err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v, want a failure without its text", err)
	}
	wantError(t, reports, "role server: secret")
}
