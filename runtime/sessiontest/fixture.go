package sessiontest

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// watchdog is far longer than any wait that is meant to end, even under load.
const watchdog = 3 * time.Minute

// A roleSet has the functions of a protocol's roles. The first role opens.
type roleSet struct {
	roles   []role
	local   func(context.Context, ...session.Option) error
	members int // the roles, counting each member of a family
	options []session.Option
}

// A role has the two ways to run a role function over a network.
type role struct {
	name  string
	run   func(context.Context, session.Transport, ...session.Option) error
	serve func(context.Context, session.Listener, ...session.Option) error
}

func newRole[F any](name string, fn F,
	run func(context.Context, session.Transport, F, ...session.Option) error,
	serve func(context.Context, session.Listener, F, ...session.Option) error,
) role {
	return roleOf(jobs.NewRole(name, fn, run, serve))
}

func roleOf(r jobs.Role) role { return role{r.Name, r.Run, r.Serve} }

type (
	clientFunc = func(context.Context, echo.ClientStart) (echo.ClientEnd, error)
	serverFunc = func(context.Context, echo.ServerStart) (echo.ServerEnd, error)
)

func echoRoles(client clientFunc, server serverFunc) roleSet {
	return roleSet{
		roles: []role{
			newRole("client", client, echo.RunClient, echo.ServeClient),
			newRole("server", server, echo.RunServer, echo.ServeServer),
		},
		local: func(ctx context.Context, opts ...session.Option) error {
			return echo.RunEcho(ctx, echo.EchoRoles{Client: client, Server: server}, opts...)
		},
		members: 2,
	}
}

func relayRoles(h relay.Hook, workers int) roleSet {
	return roleSet{
		roles: []role{
			newRole("boss", h.Boss, relay.RunBoss, relay.ServeBoss),
			newRole("worker", h.Worker, relay.RunWorker, relay.ServeWorker),
			newRole("clerk", h.Clerk, relay.RunClerk, relay.ServeClerk),
			newRole("auditor", h.Auditor, relay.RunAuditor, relay.ServeAuditor),
		},
		local: func(ctx context.Context, opts ...session.Option) error {
			roles := relay.RelayRoles{Boss: h.Boss, Clerk: h.Clerk, Auditor: h.Auditor}
			for range workers {
				roles.Worker = append(roles.Worker, h.Worker)
			}
			return relay.RunRelay(ctx, roles, opts...)
		},
		members: 3 + workers,
		options: []session.Option{session.WithMembers("worker", workers)},
	}
}

func (c roleSet) openedBy(name string) roleSet {
	i := slices.IndexFunc(c.roles, func(p role) bool { return p.name == name })
	c.roles = slices.Concat(c.roles[i:], c.roles[:i])
	return c
}

// A fixture is a roleSet whose roles are being served, or that runs in one process.
type fixture struct {
	roleSet
	t         *testing.T
	listeners map[string]session.Listener // nil in one process
	reports   chan error                  // from the servers' error handlers

	ctx      context.Context // of the servers
	shutDown context.CancelFunc
	serving  sync.WaitGroup
}

// newFixture serves every role, and checks at the end that no error was missed.
func newFixture(t *testing.T, network Network, c roleSet, opts ...session.Option) *fixture {
	s := listen(t, network, c, opts...)
	if network != nil {
		for _, p := range c.roles {
			s.serve(p)
		}
	}
	return s
}

// listen returns a fixture on which no role is served yet.
func listen(t *testing.T, network Network, c roleSet, opts ...session.Option) *fixture {
	s := &fixture{roleSet: c, t: t, reports: make(chan error, 4096)}
	s.options = slices.Concat(c.options, opts)
	if network == nil {
		return s
	}
	var roles []string
	for _, p := range c.roles {
		roles = append(roles, p.name)
	}
	s.listeners = network(t, roles)
	s.ctx, s.shutDown = context.WithCancel(t.Context())
	t.Cleanup(func() {
		s.serving.Wait()
		for _, l := range s.listeners {
			l.Close()
		}
		for len(s.reports) > 0 {
			t.Errorf("a server reported: %v", <-s.reports)
		}
	})
	return s
}

// A report is an error that the server of a role gave to its handler.
type report struct {
	server string
	error
}

func (r report) Unwrap() error { return r.error }

func (s *fixture) serve(p role) {
	opts := append(slices.Clone(s.options), session.WithErrorHandler(func(err error) { s.reports <- report{p.name, err} }))
	ctx := s.ctx
	s.serving.Go(func() {
		if err := p.serve(ctx, s.listeners[p.name], opts...); err != nil {
			s.t.Errorf("serving %s: %v", p.name, err)
		}
	})
}

// run runs one session, with more options for its opener.
func (s *fixture) run(ctx context.Context, opts ...session.Option) error {
	ctx, cancel := context.WithTimeout(ctx, watchdog)
	defer cancel()
	opts = slices.Concat(s.options, opts)
	if s.listeners == nil {
		return s.local(ctx, opts...)
	}
	opener := s.roles[0]
	return opener.run(ctx, s.listeners[opener.name], opts...)
}

// start runs one session in the background.
func (s *fixture) start(opts ...session.Option) <-chan error {
	result := make(chan error, 1)
	go func() { result <- s.run(s.t.Context(), opts...) }()
	return result
}

func (s *fixture) succeeds(opts ...session.Option) {
	s.t.Helper()
	if err := s.run(s.t.Context(), opts...); err != nil {
		s.t.Fatal(err)
	}
}

// failed checks that the opener's error, and that of each other role, blame the role.
func (s *fixture) failed(err error, role, text string) {
	s.t.Helper()
	blames(s.t, err, role, text)
	for i := 1; i < s.members && s.listeners != nil; i++ {
		blames(s.t, receive(s.t, s.reports), role, text)
	}
}

func blames(t *testing.T, err error, role, text string) {
	t.Helper()
	if e, ok := errors.AsType[*session.Error](err); !ok || e.Role != role || !strings.Contains(e.Err.Error(), text) {
		t.Errorf("got %v, want an error of role %s with %q", err, role, text)
	}
}

func wraps(t *testing.T, err, cause error) {
	t.Helper()
	if !errors.Is(err, cause) {
		t.Errorf("got %v, want an error that wraps %q", err, cause)
	}
}

func receive[T any](t *testing.T, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(watchdog):
		t.Fatalf("nothing happened for %v", watchdog)
	}
	return value
}

// pass waits for a gate to open, from within a role.
func pass(ctx context.Context, gate <-chan struct{}) {
	select {
	case <-gate:
	case <-ctx.Done():
	}
}

// gatedServer calls arrive, and is echo.Server once the gate opens.
func gatedServer(arrive func(), gate <-chan struct{}) serverFunc {
	return func(ctx context.Context, s echo.ServerStart) (echo.ServerEnd, error) {
		arrive()
		pass(ctx, gate)
		return echo.Server(ctx, s)
	}
}
