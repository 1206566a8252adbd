package connection

import (
	"context"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

type pipeStream struct{ net.Conn }

func (s pipeStream) Release() { s.Close() }

// A breakRecorder is the handler of a connection whose peer only pings.
type breakRecorder struct {
	Handler
	broken chan error
}

func (r breakRecorder) Broken(cause error) { r.broken <- cause }

// The peer pings at some pace, and then falls silent at each point of this end's rhythm.
// The clock is that of a bubble.
func TestSilenceIsNoticedWithinTheTimeoutAndNoSooner(t *testing.T) {
	for _, timeout := range []time.Duration{time.Second, longTimeout, 10 * time.Second, time.Hour} {
		// Rounding to the grid may move each beat a little.
		slack := timeout / beatsPerTimeout / 8
		for _, pace := range []time.Duration{timeout / 8, timeout / 2, timeout*3/4 - slack} {
			for offset := time.Duration(0); offset < timeout/2; offset += timeout / 50 {
				synctest.Test(t, func(t *testing.T) {
					near, far := net.Pipe()
					stream, handler := pipeStream{near}, breakRecorder{broken: make(chan error, 2)}
					config := Config{Handler: handler, Memo: new(wire.Memo), Timeout: timeout}
					c := Accept(stream, NewReader(stream), config, wire.Hello{Limits: wire.NewLimits(timeout, 1)}, wire.Welcome{}, false)
					defer c.End(context.Background(), wire.Ending{Failure: wire.Failure{Code: "lost"}}, true)
					defer far.Close()
					go func() {
						for frames, last := wire.NewReader(far), time.Now(); ; last = time.Now() {
							if f, err := frames.Read(); err != nil {
								return
							} else if gap := time.Since(last); f.Kind() == wire.KindPing && gap > timeout/2+slack {
								t.Errorf("timeout %v: no ping for %v", timeout, gap)
							}
						}
					}()
					c.Welcome()

					time.Sleep(offset)
					for range 5 {
						far.Write(wire.Ping)
						if time.Sleep(pace); len(handler.broken) > 0 {
							t.Fatalf("timeout %v: a peer that pings every %v was given up", timeout, pace)
						}
					}
					silentSince := time.Now().Add(-pace)
					err := <-handler.broken
					if silence := time.Since(silentSince); !errors.Is(err, wire.ErrPeerLost) || silence < timeout*7/8-slack || silence > timeout+slack {
						t.Errorf("timeout %v: got %v after %v of silence", timeout, err, silence)
					}
				})
			}
		}
	}
}
