package wiretest

import (
	"context"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

type serverFunc = func(context.Context, echo.ServerStart) (echo.ServerEnd, error)

// serveWarm serves fn on the listener that wrap returns. It returns a function that runs
// one session on a kept connection, and the server's reports.
func serveWarm(t *testing.T, wrap func(*tcp.Listener) session.Listener, fn serverFunc) (run func() error, reports <-chan error) {
	l, err := tcp.Listen("127.0.0.1:0", tcp.Config{})
	if err != nil {
		t.Fatal(err)
	}
	errs := make(chan error, 100)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() {
		echo.ServeServer(t.Context(), wrap(l), fn, session.WithErrorHandler(func(err error) { errs <- err }))
	})
	transport := transportTo(t, l.Addr().String())
	return func() error { return echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1))) }, errs
}

func unwrapped(l *tcp.Listener) session.Listener { return l }

type countingListener struct {
	*tcp.Listener
	accepted *atomic.Int32
}

func (l countingListener) Accept(ctx context.Context) (session.Conn, error) {
	c, err := l.Listener.Accept(ctx)
	l.accepted.Add(1)
	return c, err
}

func TestAWrappedListenerAcceptsEverySession(t *testing.T) {
	var accepted atomic.Int32
	run, _ := serveWarm(t, func(l *tcp.Listener) session.Listener { return countingListener{l, &accepted} }, echo.Server)
	for range 10 {
		if err := run(); err != nil {
			t.Fatal(err)
		}
	}
	if n := accepted.Load(); n != 10 {
		t.Errorf("Accept returned %d times for 10 sessions", n)
	}
}

func TestGoexitInAWarmServedRoleIsReported(t *testing.T) {
	var sessions atomic.Int32
	run, reports := serveWarm(t, unwrapped, func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
		if sessions.Add(1) == 3 {
			runtime.Goexit()
		}
		return echo.Server(ctx, s)
	})
	for i := 1; i <= 5; i++ {
		if err := run(); (err != nil) != (i == 3) {
			t.Errorf("session %d returned %v", i, err)
		}
	}
	wantError(t, reports, "role server: called runtime.Goexit")
}

// A role may lock its thread for good, having changed the thread's credentials.
func TestAServedRoleDoesNotInheritTheThreadOfAnother(t *testing.T) {
	run, _ := serveWarm(t, unwrapped, func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
		header := make([]byte, 100)
		if header = header[:runtime.Stack(header, false)]; strings.Contains(string(header), "locked to thread") {
			t.Errorf("the role began on %q", header)
		}
		runtime.LockOSThread()
		return echo.Server(ctx, s)
	})
	for range 5 {
		if err := run(); err != nil {
			t.Fatal(err)
		}
	}
}

// The server's role does not look at its context, so the server itself must tell the client.
func TestTheEndOfTheGraceEndsASessionOfTwo(t *testing.T) {
	for _, limit := range []time.Duration{0, time.Hour} { // with a limit, the session has a context of its own
		l, err := tcp.Listen("127.0.0.1:0", tcp.Config{})
		if err != nil {
			t.Fatal(err)
		}
		reports, served, clientEnded := make(chan error, 1), make(chan error), make(chan struct{})
		stuck := func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
			l.Close()
			<-clientEnded
			return echo.Server(ctx, s)
		}
		go func() {
			served <- echo.ServeServer(t.Context(), l, stuck, session.WithShutdownGrace(0), session.WithSessionTimeout(limit),
				session.WithErrorHandler(func(err error) { reports <- err }))
		}()
		err = echo.RunClient(t.Context(), transportTo(t, l.Addr().String()), echo.Client())
		close(clientEnded)
		if err == nil || !strings.Contains(err.Error(), "its server shut down") {
			t.Errorf("got %v, want the server's shutdown", err)
		}
		wantError(t, reports, "its server shut down")
		if err := <-served; err != nil {
			t.Error(err)
		}
	}
}
