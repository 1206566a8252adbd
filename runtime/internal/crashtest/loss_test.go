//go:build unix

package crashtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// victimAddress is the name under which the victim's process listens if it is one
// member of a family, whose other members must survive it.
const victimAddress = "victim"

// victimRole returns the victim's role, and whether that is a family.
func victimRole(d jobs.Deployment) (name string, family bool) {
	name, _, family = strings.Cut(d.Victim, "[")
	return name, family
}

// TestLossAtEachStep runs the fallible role of each deployment in a process of its
// own, and the survivors in this one.
func TestLossAtEachStep(t *testing.T) {
	networks, cases := networks(t), newBatch(t)
	defer cases.running.Wait()
	for _, d := range (jobs.Player{}).Deployments() {
		faults := map[string]script{}
		for name, signal := range signals {
			faults[name] = script{Signal: signal}
		}
		for _, peer := range d.Links {
			faults["cut-"+peer] = script{Cut: peer}
		}
		for step := range d.Outcomes {
			for transport, network := range networks {
				for name, fault := range faults {
					fault.Job, fault.Step = d.Name, step
					cases.run(fmt.Sprint(transport, "/", d.Name, "/", name, "/", step), func(t *testing.T) { checkLoss(t, network, fault) })
				}
			}
		}
	}
}

// survivors collects what the roles in the test's process do.
type survivors struct {
	mu    sync.Mutex
	facts []string
	errs  map[string][]error // by role
}

func (s *survivors) record(fact string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.facts = append(s.facts, fact)
}

func (s *survivors) fail(role string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A quorum gives up on the members that it does not need.
	if err != nil && !strings.Contains(err.Error(), "given up by leader: context canceled") {
		s.errs[role] = append(s.errs[role], err)
	}
}

func checkLoss(t *testing.T, newNetwork newNetwork, fault script) {
	s, faulted := &survivors{errs: map[string][]error{}}, make(chan struct{})
	// The other members wait, or they could finish before the victim reaches its step.
	wait := func(ctx context.Context, _ string, _ int) error {
		select {
		case <-faulted:
		case <-ctx.Done():
		}
		return nil
	}
	d := jobs.Player{Step: wait, Record: s.record, Patience: watchdog}.Deployment(fault.Job)
	victim, family := victimRole(d)
	addresses := []string{victimAddress}
	for _, r := range d.Roles {
		addresses = append(addresses, r.Name)
	}
	network := newNetwork(t, addresses)
	fault.Role = victim
	if family {
		fault.Role = victimAddress
	}

	ctx, shutDown := context.WithCancel(t.Context())
	defer shutDown()
	var opener, servers sync.WaitGroup
	opts := append(d.Options, session.WithTimeout(timeout), session.WithShutdownGrace(watchdog))
	members := map[string]int{}
	for i, r := range d.Roles {
		switch {
		case r.Name != victim:
			members[r.Name] = 1
		case family:
			members[r.Name] = jobs.FamilySize - 1
		default:
			continue
		}
		l := network.listen(r.Name)
		if i == 0 {
			opener.Go(func() { s.fail(r.Name, r.Run(t.Context(), victimRouter{l}, opts...)) })
			continue
		}
		handler := session.WithErrorHandler(func(err error) { s.fail(r.Name, err) })
		servers.Go(func() { s.fail(r.Name, r.Serve(ctx, l, append(slices.Clip(opts), handler)...)) })
	}
	child := network.start(fault)
	for child.output.Scan() && child.output.Text() != "fault" {
		s.record(child.output.Text())
	}
	close(faulted)
	opener.Wait()
	shutDown()
	servers.Wait()
	if fault.Cut != "" {
		child.says("failed")
		child.leaves()
	}
	s.check(t, d, d.Outcomes[fault.Step], members)
}

// check is given the number of survivors of each role.
func (s *survivors) check(t *testing.T, d jobs.Deployment, want jobs.Outcome, members map[string]int) {
	if len(s.errs) == 0 {
		if want == jobs.Fails {
			t.Error("the session succeeded, though no branch took the loss")
		}
		if err := d.Check(s.facts); err != nil {
			t.Error(err)
		}
		return
	}
	if want == jobs.Survives {
		t.Fatalf("the session failed: %v", s.errs)
	}
	for role, count := range members {
		if got := len(s.errs[role]); got != count && (role != "replica" || got > count) {
			t.Errorf("%d of %d survivors in role %s failed: %v", got, count, role, s.errs)
		}
		for _, err := range s.errs[role] {
			if e, ok := errors.AsType[*session.Error](err); !ok || e.Role != d.Victim || !errors.Is(err, session.ErrPeerLost) {
				t.Errorf("%s got %v, want the loss of %s", role, err, d.Victim)
			}
		}
	}
}

// A victimRouter dials member 1 of a family at the victim's address.
type victimRouter struct{ session.Transport }

func (r victimRouter) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	if peer.Member == 1 {
		peer = session.Peer{Role: victimAddress}
	}
	return r.Transport.Dial(ctx, peer)
}

// playVictim prints the facts that the victim records, "fault" at its step, and
// "failed" if its session ends.
func (s script) playVictim(l session.Listener) {
	links := &linkCutter{Listener: l, conns: map[string]session.Conn{}}
	p := jobs.Player{Record: func(fact string) { fmt.Println(fact) }}
	p.Step = func(ctx context.Context, _ string, step int) error {
		if step != s.Step {
			return nil
		}
		if s.Cut == "" {
			s.signalSelf()
		}
		fmt.Println("fault")
		links.cut(s.Cut)
		<-ctx.Done()
		return context.Cause(ctx)
	}
	d := p.Deployment(s.Job)
	name, _ := victimRole(d)
	i := slices.IndexFunc(d.Roles, func(r jobs.Role) bool { return r.Name == name })
	failed := func(err error) { fmt.Println("failed:", err) }
	ctx, stop := context.WithCancel(context.Background())
	var playing sync.WaitGroup
	fmt.Println("ready")
	playing.Go(func() {
		if i > 0 {
			must(d.Roles[i].Serve(ctx, links, session.WithTimeout(timeout), session.WithErrorHandler(failed)))
		} else if err := d.Roles[i].Run(ctx, links, session.WithTimeout(timeout)); err != nil {
			failed(err)
		}
	})
	io.Copy(io.Discard, os.Stdin)
	stop()
	playing.Wait()
}

// A linkCutter is a listener that can close its connection to any peer.
type linkCutter struct {
	session.Listener
	mu    sync.Mutex
	conns map[string]session.Conn // by the peer's role
}

func (c *linkCutter) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	return c.track(c.Listener.Dial(ctx, peer))
}

func (c *linkCutter) Accept(ctx context.Context) (session.Conn, error) {
	return c.track(c.Listener.Accept(ctx))
}

func (c *linkCutter) track(conn session.Conn, err error) (session.Conn, error) {
	if err != nil {
		return nil, err
	}
	return trackedConn{conn, c}, nil
}

func (c *linkCutter) cut(role string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.conns[role].Close()
}

// A trackedConn learns its peer's role from Authorize, which both ends call.
type trackedConn struct {
	session.Conn
	cutter *linkCutter
}

func (c trackedConn) Authorize(role string) error {
	c.cutter.mu.Lock()
	defer c.cutter.mu.Unlock()
	c.cutter.conns[role] = c.Conn
	return c.Conn.Authorize(role)
}
