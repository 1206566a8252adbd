package nats_test

import (
	"context"
	"errors"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	natsgo "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// connectDenied returns a connection with some permissions, and one with all.
func connectDenied(t *testing.T, p server.Permissions) (denied, allowed *natsgo.Conn) {
	s := natstest.Start(t, server.Options{Users: []*server.User{
		{Username: "allowed", Password: "test"},
		{Username: "denied", Password: "test", Permissions: &p},
	}})
	quiet := natsgo.ErrorHandler(func(*natsgo.Conn, *natsgo.Subscription, error) {})
	return natstest.Connect(t, s, natsgo.UserInfo("denied", "test"), quiet), natstest.Connect(t, s, natsgo.UserInfo("allowed", "test"))
}

func deny(subject string) *server.SubjectPermission {
	return &server.SubjectPermission{Deny: []string{subject}}
}

func wantDenial(t *testing.T, err error, text string) {
	t.Helper()
	wantError(t, err, text)
	if !errors.Is(err, session.ErrRefused) {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestADeniedListen(t *testing.T) {
	denied, _ := connectDenied(t, server.Permissions{Subscribe: deny("mpstgen.server.>")})
	for range 2 {
		_, err := nats.Listen(denied, "server", nats.Config{})
		wantDenial(t, err, `Subscription to "mpstgen.server.open"`)
	}
	must(t, listen(t, denied, "client", nats.Config{}).Close())
}

func TestADeniedDial(t *testing.T) {
	for want, p := range map[string]server.Permissions{
		`Publish to "mpstgen.server.open"`:      {Publish: deny("mpstgen.server.open")},
		`Publish to "mpstgen.server.to.`:        {Publish: deny("mpstgen.server.to.*")},
		`Subscription to "mpstgen.server.from.`: {Subscribe: deny("mpstgen.server.from.*")},
	} {
		denied, allowed := connectDenied(t, p)
		serve(t, listen(t, allowed, "server", nats.Config{}), echo.ServeServer, echo.Server)
		wantDenial(t, echo.RunClient(t.Context(), nats.NewTransport(denied, nats.Config{}), echo.Client()), want)
	}
}

func TestAServerReportsADeniedReply(t *testing.T) {
	denied, allowed := connectDenied(t, server.Permissions{Publish: deny("mpstgen.server.from.*")})
	l := listen(t, denied, "server", nats.Config{})
	ctx, reported := context.WithCancelCause(t.Context())
	go echo.RunClient(ctx, nats.NewTransport(allowed, nats.Config{}), echo.Client())
	must(t, echo.ServeServer(ctx, l, echo.Server, session.WithErrorHandler(reported)))
	wantDenial(t, context.Cause(ctx), `Publish to "mpstgen.server.from.`)
}
