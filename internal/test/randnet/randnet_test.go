package randnet

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
	"github.com/mpstgen/mpstgen/theory"
)

var seeds = flag.Int("seeds", 100, "the number of random protocols")

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	familySize = 2
	watchdog   = 2 * time.Minute
)

// TestSurvivorsAgree runs each protocol once with no fault, when it must succeed, and
// three times with faults. No role may hang or get a message out of turn, and those
// that cannot be lost must all succeed or all fail.
func TestSurvivorsAgree(t *testing.T) {
	for seed := range uint64(*seeds) {
		forms := []randtype.Forms{randtype.AllForms, randtype.Losses, randtype.Losses | randtype.Optional}[seed%3]
		p := randtype.Valid(seed, randtype.Options{Roles: 5, Size: 10, Families: 1, Sharing: true, Forms: forms})
		c, err := theory.Project(p, theory.CF, 0)
		if err != nil {
			t.Fatal(err)
		}
		for i, faults := range []float64{0, 0.1, 0.2, 0.4} {
			t.Run(fmt.Sprint(seed, "/", i), func(t *testing.T) {
				t.Parallel()
				opener := (int(seed) + i) % len(c.Roles)
				errs := run(t, c, opener, 4*seed+uint64(i), faults)
				if err := check(c, opener, errs, faults > 0); err != nil {
					t.Errorf("%v\nopener %s, errors %v\n%s", err, c.Roles[opener].Name, errs, randtype.ProtocolText(p))
				}
			})
		}
	}
}

// run runs one session, and returns the errors of each role.
func run(t *testing.T, c *theory.Context, opener int, seed uint64, faults float64) [][]error {
	p, config := tables(c), tcp.Config{Peers: map[string]string{}}
	opts := []session.Option{session.WithWindow(int(seed % 3)), session.WithShutdownGrace(watchdog)}
	if faults > 0 {
		// After two faults, a role may wait in vain for a connection.
		opts = append(opts, session.WithConnectTimeout(500*time.Millisecond))
	}
	var sockets []net.Listener
	for _, r := range c.Roles {
		socket, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		sockets, config.Peers[r.Name] = append(sockets, socket), socket.Addr().String()
		if r.Family {
			opts = append(opts, session.WithMembers(r.Name, familySize))
		}
	}
	var mu sync.Mutex
	errs := make([][]error, len(c.Roles))
	record := func(role int, err error) {
		mu.Lock()
		defer mu.Unlock()
		if err != nil {
			errs[role] = append(errs[role], err)
		}
	}

	serving, shutDown := context.WithCancel(t.Context())
	defer shutDown()
	servingOptional, shutDownOptional := context.WithCancel(t.Context())
	defer shutDownOptional()
	var servers, optionalServers sync.WaitGroup
	var open func() error
	for role, r := range c.Roles {
		l := &cuttable{Listener: tcp.NewListener(sockets[role], config)}
		w := walker{p, role, seed, faults, c.Fallible()[r.Name], l.cut}
		handler := session.WithErrorHandler(func(err error) { record(role, err) })
		// If the opener is lost, the others may yet invite an optional role.
		ctx, group := serving, &servers
		if r.Optional {
			ctx, group = servingOptional, &optionalServers
		}
		group.Go(func() {
			record(role, session.Serve(ctx, p, role, l, w.play, append([]session.Option{handler}, opts...)...))
		})
		if role == opener {
			open = func() error { return session.RunRole(t.Context(), p, role, l, w.play, opts...) }
		}
	}
	stuck := time.AfterFunc(watchdog, func() { panic(t.Name() + " hangs") })
	defer stuck.Stop()
	record(opener, open())
	shutDown()
	servers.Wait()
	shutDownOptional()
	optionalServers.Wait()
	return errs
}

// check judges the errors of a session.
func check(c *theory.Context, opener int, errs [][]error, faults bool) error {
	var succeeded, failed []string
	decider := false // some role can tell the others the outcome
	for role, r := range c.Roles {
		for _, err := range errs[role] {
			if errors.Is(err, session.ErrRefused) || errors.Is(err, session.ErrStaleState) || strings.Contains(err.Error(), "it finished while") {
				return fmt.Errorf("%s found the roles out of step", r.Name)
			}
			if !faults && !strings.Contains(err.Error(), errEndless.Error()) {
				return fmt.Errorf("%s failed with no fault", r.Name)
			}
		}
		members := 1
		if r.Family {
			members = familySize
		}
		switch {
		case c.Fallible()[r.Name]:
			continue
		case len(errs[role]) == members:
			failed = append(failed, r.Name)
		case len(errs[role]) > 0:
			failed, succeeded = append(failed, r.Name), append(succeeded, r.Name)
		case !r.Optional: // an optional role may not have been invited
			succeeded = append(succeeded, r.Name)
		}
		decider = decider || !r.Family || role == opener
	}
	if decider && len(succeeded) > 0 && len(failed) > 0 {
		return fmt.Errorf("%q succeeded, and %q failed", succeeded, failed)
	}
	return nil
}

// A cuttable is a listener whose connections a role can close.
type cuttable struct {
	session.Listener
	mu    sync.Mutex
	conns []session.Conn
}

func (l *cuttable) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	return l.track(l.Listener.Dial(ctx, peer))
}

func (l *cuttable) Accept(ctx context.Context) (session.Conn, error) {
	return l.track(l.Listener.Accept(ctx))
}

func (l *cuttable) track(conn session.Conn, err error) (session.Conn, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil {
		l.conns = append(l.conns, conn)
	}
	return conn, err
}

func (l *cuttable) cut(random *rand.Rand) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns[random.IntN(len(l.conns))].Close()
}
