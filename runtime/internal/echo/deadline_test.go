package echo_test

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// A lateTimer ends some time after its deadline, as a context does on a busy machine.
type lateTimer struct {
	context.Context
	deadline time.Time
}

func (c lateTimer) Deadline() (time.Time, bool) { return c.deadline, true }

// The server has the opener's deadline too, and may be the first to report it.
func TestADeadlineSaysWhatTheOpenerWaitedFor(t *testing.T) {
	for _, late := range []time.Duration{0, 100 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			serving, stop := context.WithCancel(t.Context())
			defer stop()
			l := &pipes{incoming: make(chan net.Conn), ctx: serving, stop: stop}
			l.all = map[string]*pipes{"server": l}
			go echo.ServeServer(serving, l, func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
				s.Recv()
				<-ctx.Done()
				return echo.ServerEnd{}, ctx.Err()
			}, session.WithErrorHandler(func(error) {}))

			ctx, cancel := context.WithTimeout(t.Context(), time.Second+late)
			defer cancel()
			err := echo.RunClient(lateTimer{ctx, time.Now().Add(time.Second)}, l, func(_ context.Context, s echo.ClientStart) (echo.ClientEnd, error) {
				asked, _ := s.SendAsk(1)
				_, _, err := asked.RecvReply()
				return echo.ClientEnd{}, err
			})
			want := "session Echo: role client: context deadline exceeded; client was waiting for Reply from server"
			if err == nil || err.Error() != want {
				t.Errorf("with a timer that is %v late, got %v\nwant %s", late, err, want)
			}
			stop()
			time.Sleep(time.Minute) // the bubble's time, in which the server winds up
		})
	}
}
