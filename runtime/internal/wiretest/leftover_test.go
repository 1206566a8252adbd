package wiretest

// A role may get the endpoint that it had in an earlier session. Whether it does is up to
// a sync.Pool, so each test here runs many.

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/cbor"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

const manySessions = 100

// A leftover is what a role can keep of its session.
type leftover struct {
	ctx  context.Context
	id   string
	move func() error // from a state that was used
}

// replace checks that the leftover of the last session still belongs to that one, and keeps another.
func (old *leftover) replace(ctx context.Context, t *testing.T, move func() error) {
	id := session.InfoFrom(ctx).ID
	if old.ctx != nil {
		failure, _ := errors.AsType[*session.Error](old.move())
		if failure == nil || !errors.Is(failure, session.ErrStaleState) || failure.Session != old.id {
			t.Errorf("a state of session %s gives %#v", old.id, failure)
		}
		if got := session.InfoFrom(old.ctx).ID; got != old.id || got == id || old.ctx.Err() == nil {
			t.Errorf("the context of session %s names %s, and has the error %v", old.id, got, old.ctx.Err())
		}
	}
	*old = leftover{ctx, id, move}
}

func TestWhatAnOpenerKeepsDoesNotAffectItsNextSession(t *testing.T) {
	transport := transportTo(t, serveEcho(t).address)
	var old leftover
	for range manySessions {
		err := echo.RunClient(t.Context(), transport, func(ctx context.Context, s echo.ClientStart) (echo.ClientEnd, error) {
			old.replace(ctx, t, func() error { _, err := s.SendBye(); return err })
			return echo.Client(echo.Asks(1))(ctx, s)
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestWhatAServerKeepsDoesNotAffectItsNextSession(t *testing.T) {
	var old leftover // the sessions share a connection, so each has ended when the next begins
	run, reports := serveWarm(t, unwrapped, func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
		old.replace(ctx, t, func() error { _, err := s.Recv(); return err })
		return echo.Server(ctx, s)
	})
	for range manySessions {
		if err := run(); err != nil {
			t.Fatal(err)
		}
	}
	if len(reports) > 0 {
		t.Error(<-reports)
	}
}

// A countingCodec counts the values that it encodes.
type countingCodec struct {
	cbor.Codec
	count *atomic.Int32
}

func (c countingCodec) Append(buf []byte, pointer any) ([]byte, error) {
	c.count.Add(1)
	return c.Codec.Append(buf, pointer)
}

func TestASessionUsesTheCodecOfItsOwnTransport(t *testing.T) {
	peers := map[string]string{"server": serveEcho(t).address}
	for range manySessions {
		codec := countingCodec{count: new(atomic.Int32)}
		transport := tcp.NewTransport(tcp.Config{Peers: peers, Codec: codec})
		err := echo.RunClient(t.Context(), transport, echo.Client(echo.Asks(1)))
		if transport.Close(); err != nil || codec.count.Load() != 1 {
			t.Fatalf("the codec encoded %d values; error: %v", codec.count.Load(), err)
		}
	}
}
