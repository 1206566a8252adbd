package wiretest

import (
	"context"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// Load can only slow the pings down, so it cannot fail this test.
func TestAPeerCannotAskForManyPings(t *testing.T) {
	const pings, interval = 12, 25 * time.Millisecond
	s, began := serveEcho(t), time.Now()
	p := s.dial(echoHello(t).with("timeout", 1).frame(), start)
	p.expect("W")
	for range pings {
		if f := p.nextOrPing(); f != frame("P", "") {
			t.Fatalf("got %q, want a ping", f)
		}
	}
	if took := time.Since(began); took < (pings-1)*interval {
		t.Errorf("got %d pings in %v", pings, took)
	}
}

func TestNoMessageIsHeldBeforeTheStart(t *testing.T) {
	serveEcho(t).dial(echoHello(t).frame(), message("Bye")).ends("client", "refused", "the limit is 0")
}

func TestAPeersTextIsQuotedAndShortened(t *testing.T) {
	s := serveEcho(t)
	s.dial(echoHello(t).frame(), start, frame("E", `{"role":"client","code":"failed","reason":"a\nb`+strings.Repeat("c", 60_000)+`"}`))
	if text := (<-s.reports).Error(); len(text) > 5000 || !strings.Contains(text, `a\nbccc`) {
		t.Errorf("got %d bytes: %.100q", len(text), text)
	}
}

// liveHeap collects twice, because a sync.Pool keeps its contents for one collection.
func liveHeap() int {
	runtime.GC()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

func TestIdleSessionsKeepNoLargeBuffers(t *testing.T) {
	const sessions = 16
	s := serveEcho(t)
	transport := tcp.NewTransport(tcp.Config{Peers: map[string]string{"server": s.address}})
	defer transport.Close()
	var running sync.WaitGroup
	defer running.Wait()
	idle, measured := make(chan struct{}), make(chan struct{})
	defer close(measured)
	before := liveHeap()
	for range sessions {
		rest := sync.OnceFunc(func() { idle <- struct{}{} })
		client := echo.Client(echo.Blob(900_000), echo.Blob(900_000), echo.Asks(1), echo.Do(rest), echo.Do(func() { <-measured }))
		running.Go(func() {
			defer rest()
			if err := echo.RunClient(context.Background(), transport, client, session.WithTimeout(watchdog)); err != nil {
				t.Error(err)
			}
		})
		<-idle
	}
	if each := (liveHeap() - before) / sessions; each > 100<<10 {
		t.Errorf("both ends of an idle session hold %d bytes", each)
	}
}
