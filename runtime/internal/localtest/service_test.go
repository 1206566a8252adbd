package localtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/session"
)

type nextFunc = func(context.Context) error

// around returns an option that intercepts one role, and lets the others be.
func around(role string, intercept func(context.Context, nextFunc) error) session.Option {
	return session.WithInterceptor(func(ctx context.Context, next nextFunc) error {
		if session.InfoFrom(ctx).Role != role {
			return next(ctx)
		}
		return intercept(ctx, next)
	})
}

func TestRolesEventsErrorsAndLogsShareAnID(t *testing.T) {
	seen := map[string]bool{}
	for range 2 {
		var infos sync.Map
		var event session.Event
		var log bytes.Buffer
		err := RunAdder(t.Context(), withClient(adds(1)),
			session.WithMetadata("token", "old"), session.WithMetadata("token", "secret"),
			session.WithObserver(func(e session.Event) { event = e }),
			session.WithObserver(session.LogTo(slog.New(slog.NewTextHandler(&log, nil)), slog.LevelInfo)),
			session.WithInterceptor(func(ctx context.Context, next nextFunc) error {
				session.InfoFrom(ctx).Metadata["token"] = "changed in a copy"
				infos.Store(session.InfoFrom(ctx).Role, session.InfoFrom(ctx))
				return next(ctx)
			}),
			around("audit", func(ctx context.Context, next nextFunc) error { return errors.Join(next(ctx), io.EOF) }))
		id := event.Session
		for _, role := range []string{"client", "server", "audit"} {
			got, _ := infos.Load(role)
			want := session.Info{ID: id, Protocol: "Adder", Role: role, Metadata: map[string]string{"token": "secret"}}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
		}
		if failure, _ := errors.AsType[*session.Error](err); id == "" || seen[id] || failure == nil || failure.Session != id {
			t.Errorf("the ID is %q, and the error %#v", id, err)
		}
		if !strings.Contains(log.String(), "session="+id) || strings.Contains(log.String(), "secret") {
			t.Error(&log)
		}
		seen[id] = true
	}
	if diff := cmp.Diff(session.Info{}, session.InfoFrom(t.Context())); diff != "" {
		t.Error(diff)
	}
}

func TestMetadataHasALimit(t *testing.T) {
	run := func(size int) error {
		return RunAdder(t.Context(), withClient(adds(0)), session.WithMetadata("k", strings.Repeat("v", size)))
	}
	const most = 16<<10 - len("k") - 32
	if fits, over := run(most), run(most+1); fits != nil || !errors.Is(over, session.ErrRefused) {
		t.Errorf("at the limit: %v; past it: %v", fits, over)
	}
}

func TestTheFirstInterceptorIsOutermost(t *testing.T) {
	type key struct{}
	var order []string
	layer := func(name string) func(context.Context, nextFunc) error {
		return func(ctx context.Context, next nextFunc) error {
			order = append(order, name)
			defer func() { order = append(order, "/"+name) }()
			return next(context.WithValue(ctx, key{}, name))
		}
	}
	tracer := session.WithTracer(func(_ context.Context, info session.Info) session.Trace {
		order = append(order, "begin "+info.Protocol)
		return session.Trace{
			Metadata: map[string]string{"span": "1"},
			Intercept: func(ctx context.Context, next nextFunc) error {
				if session.InfoFrom(ctx).Role == "chair" {
					return layer("trace")(ctx, next)
				}
				return next(ctx)
			},
			End: func(err error) { order = append(order, fmt.Sprint("end ", err)) },
		}
	})
	err := RunRounds(t.Context(), rounds(1, func(ctx context.Context, member int, s ChairAfterOpenEach) (ChairAfterOpenEachEnd, error) {
		order = append(order, fmt.Sprint(ctx.Value(key{}), session.InfoFrom(ctx).Metadata))
		return listen(ctx, member, s)
	}), around("chair", layer("a")), around("chair", layer("b")), tracer)
	want := "begin Rounds, trace, a, b, bmap[span:1], bmap[span:1], bmap[span:1], /b, /a, /trace, end <nil>"
	if diff := cmp.Diff(want, strings.Join(order, ", ")); diff != "" || err != nil {
		t.Errorf("error: %v\n%s", err, diff)
	}
}

func TestAnInterceptorCannotFakeSuccess(t *testing.T) {
	failing := func(context.Context, ClientStart) (ClientEnd, error) { return ClientEnd{}, io.EOF }
	panicking := func(context.Context, ClientStart) (ClientEnd, error) { panic("boom") }
	for name, c := range map[string]struct {
		client    func(context.Context, ClientStart) (ClientEnd, error)
		intercept func(context.Context, nextFunc) error
		cause     error
		words     string
	}{
		"refuses":      {adds(1), func(context.Context, nextFunc) error { return io.EOF }, io.EOF, ""},
		"panics":       {adds(1), func(context.Context, nextFunc) error { panic(io.EOF) }, io.EOF, "panic: EOF"},
		"skips next":   {adds(1), func(context.Context, nextFunc) error { return nil }, nil, "had not been called"},
		"calls twice":  {adds(1), func(ctx context.Context, next nextFunc) error { next(ctx); return next(ctx) }, nil, "next twice"},
		"hides errors": {failing, func(ctx context.Context, next nextFunc) error { next(ctx); return nil }, io.EOF, ""},
		"hides panics": {panicking, func(ctx context.Context, next nextFunc) error {
			defer func() { recover() }()
			return next(ctx)
		}, nil, "had not returned"},
	} {
		t.Run(name, func(t *testing.T) {
			eachMode(t, func(t *testing.T, mode session.Option) {
				wantFailure(t, RunAdder(t.Context(), withClient(c.client), mode, around("client", c.intercept)), "client", c.cause, c.words)
			})
		})
	}
}

func TestAnInterceptorsDeadlineEndsItsRolesMove(t *testing.T) {
	limit := func(ctx context.Context, next nextFunc) error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		return next(ctx)
	}
	synctest.Test(t, func(t *testing.T) {
		roles := withClient(func(ctx context.Context, s ClientStart) (ClientEnd, error) {
			<-ctx.Done()
			return ClientEnd{}, ctx.Err()
		})
		wantFailure(t, RunAdder(t.Context(), roles, around("server", limit)), "server", context.DeadlineExceeded, "")

		// A fallible role is lost instead.
		var j journal
		player := jobs.Player{Record: j.record, Patience: time.Hour, Step: func(context.Context, string, int) error {
			time.Sleep(2 * patience)
			return nil
		}}
		if err := jobs.RunSaga(t.Context(), player.Saga(), around("shipping", limit)); err != nil || !j.has("refunded") {
			t.Errorf("error %v after %q", err, j.facts)
		}
	})
}

func TestAPanickingTracerFailsTheSession(t *testing.T) {
	for _, begin := range []func(context.Context, session.Info) session.Trace{
		func(context.Context, session.Info) session.Trace { panic(io.EOF) },
		func(context.Context, session.Info) session.Trace {
			return session.Trace{End: func(error) { panic(io.EOF) }}
		},
	} {
		eachMode(t, func(t *testing.T, mode session.Option) {
			wantFailure(t, RunAdder(t.Context(), withClient(adds(1)), mode, session.WithTracer(begin)), "client", io.EOF, "tracer: panic")
		})
	}
}

func TestAPeersTextIsSafeToLog(t *testing.T) {
	say := func(text string) session.Event {
		return session.Event{From: "a", To: "b", Label: "Say", Payload: []slog.Attr{slog.Any("lines", []string{text})}}
	}
	if got, want := say("hi\n\x1b[2J").String(), `a -> b: Say(lines=[hi\n\x1b[2J])`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	long := say(strings.Repeat("x", 1<<20))
	var log bytes.Buffer
	var diagram session.Diagram
	session.LogTo(slog.New(slog.NewJSONHandler(&log, nil)), slog.LevelInfo)(long)
	diagram.Observe(long)
	for _, text := range []string{long.String(), log.String(), diagram.String()} {
		if len(text) > 1<<10 || !strings.Contains(text, "xxx...") {
			t.Errorf("%d bytes: %.100s", len(text), text)
		}
	}
}
