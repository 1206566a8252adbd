package sessiontest

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
)

var errInjected = errors.New("an injected failure")

func testErrorAtEachStep(t *testing.T, network Network) {
	var victim atomic.Value // a role and its step
	hook := func(ctx context.Context, role string, step int) error {
		if victim.Load() == fmt.Sprint(role, step) && relay.WorkerIndex(ctx) != 0 {
			return errInjected
		}
		return nil
	}
	s := newFixture(t, network, relayRoles(hook, 2))
	for _, role := range relay.Roles {
		name := role
		if role == "worker" {
			name = "worker[1]"
		}
		for step := range relay.Steps[role] {
			victim.Store(fmt.Sprint(role, step))
			s.failed(s.run(t.Context()), name, errInjected.Error())
		}
	}
	victim.Store("nobody")
	s.succeeds()
}

func testBrokenRoles(t *testing.T, network Network) {
	for text, misbehave := range map[string]func(echo.ServerStart){
		"panic: an injected failure": func(echo.ServerStart) { panic(errInjected) },
		"called runtime.Goexit":      func(echo.ServerStart) { runtime.Goexit() },
		"returned without the End":   func(echo.ServerStart) {},
		"a state was used twice":     func(s echo.ServerStart) { s.Recv(); s.Recv() },
	} {
		t.Run(text, func(t *testing.T) {
			server := func(_ context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
				misbehave(s)
				return echo.ServerEnd{}, nil
			}
			s := newFixture(t, network, echoRoles(echo.Client(echo.Asks(1)), server))
			s.failed(s.run(t.Context()), "server", text)
		})
	}
}

func testCancellation(t *testing.T, network Network) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	hook := func(ctx context.Context, role string, step int) error {
		if role == "auditor" && step == 1 {
			cancel()
			<-ctx.Done()
		}
		return nil
	}
	s := newFixture(t, network, relayRoles(hook, 2))
	err := s.run(ctx)
	wraps(t, err, context.Canceled)
	s.failed(err, "boss", context.Canceled.Error())
}

// A role that computes reads no connection, and must still be told.
func testFailureReachesBusyRole(t *testing.T, network Network) {
	busy, cause := make(chan struct{}), make(chan error, 1)
	hook := func(ctx context.Context, role string, step int) error {
		switch {
		case role == "clerk" && step == 1:
			close(busy)
			<-ctx.Done()
			cause <- context.Cause(ctx)
		case role == "auditor":
			pass(ctx, busy)
			return errInjected
		}
		return nil
	}
	s := newFixture(t, network, relayRoles(hook, 1))
	s.failed(s.run(t.Context()), "auditor", errInjected.Error())
	blames(t, receive(t, cause), "auditor", errInjected.Error())
}

func testSlowRoles(t *testing.T, network Network) {
	const timeout = 800 * time.Millisecond
	hook := func(_ context.Context, role string, step int) error {
		// Meanwhile one role waits to send, one to receive, and one has finished.
		if role == "auditor" && step == 0 || role == "boss" && step == 1 {
			time.Sleep(2 * timeout)
		}
		return nil
	}
	// The others are far more patient, and must ping at the opener's pace.
	newFixture(t, network, relayRoles(hook, 1), session.WithTimeout(watchdog)).succeeds(session.WithTimeout(timeout))
}
