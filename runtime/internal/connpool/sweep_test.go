package connpool

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A pipeStream is one end of a net.Pipe.
type pipeStream struct{ net.Conn }

func (pipeStream) Authorize(string) error    { return nil }
func (pipeStream) TLS() *tls.ConnectionState { return nil }
func (pipeStream) Underlying() net.Conn      { return nil }
func (pipeStream) Reusable() bool            { return true }

// wantClosedAfter waits until the other end of a pipe is closed, which must be within the
// last sweep before the limit. The clock is that of a bubble.
func wantClosedAfter(t *testing.T, limit time.Duration, far net.Conn) {
	t.Helper()
	began := time.Now()
	far.SetReadDeadline(began.Add(time.Hour))
	io.Copy(io.Discard, far)
	if idle := time.Since(began); idle < limit-sweepInterval || idle > limit {
		t.Errorf("closed after %v, and the limit is %v", idle, limit)
	}
}

// useOften releases a connection and takes it again, for longer than any may stay idle.
func useOften(c session.Conn, take func() session.Conn) session.Conn {
	for range 20 {
		c.Release()
		time.Sleep(maxIdleTime / 4)
		c = take()
	}
	return c
}

func TestAPoolClosesOnlyWhatHasBeenIdleTooLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dialled []net.Conn
		pool := Pool{Connect: func(context.Context, string) (Stream, error) {
			near, far := net.Pipe()
			dialled = append(dialled, far)
			return pipeStream{near}, nil
		}}
		defer pool.Close()
		take := func() session.Conn {
			c, _ := pool.Dial(t.Context(), "address")
			return c
		}
		for round := range 2 { // in between, the sweeper stops
			c := useOften(take(), take)
			if len(dialled) != round+1 {
				t.Fatalf("%d dials in %d rounds", len(dialled), round+1)
			}
			c.Release()
			wantClosedAfter(t, maxIdleTime, dialled[round])
			time.Sleep(time.Hour)
		}
	})
}

func TestAnAcceptorClosesOnlyWhatHasBeenIdleTooLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := NewAcceptor(nil, func() error { return nil })
		defer a.Close()
		for range 2 { // in between, the sweeper stops
			near, far := net.Pipe()
			go a.Offer(pipeStream{near})
			first, _ := a.Accept(t.Context())
			useOften(first, func() session.Conn {
				if _, err := far.Write([]byte("H")); err != nil {
					t.Fatal(err)
				}
				c, _ := a.Accept(t.Context())
				return c
			}).Release()
			wantClosedAfter(t, 2*maxIdleTime, far)
			time.Sleep(time.Hour)
		}
	})
}
