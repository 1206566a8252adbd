package sessiontest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/forms"
	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/session"
)

func raceRoles(p forms.Player, patience func() time.Duration) roleSet {
	r := forms.RaceRoles{Asker: p.Asker(patience), Answerer: p.Answerer, Witness: p.Witness}
	return roleSet{
		roles: []role{
			newRole("asker", r.Asker, forms.RunAsker, forms.ServeAsker),
			newRole("answerer", r.Answerer, forms.RunAnswerer, forms.ServeAnswerer),
			newRole("witness", r.Witness, forms.RunWitness, forms.ServeWitness),
		},
		local: func(ctx context.Context, opts ...session.Option) error { return forms.RunRace(ctx, r, opts...) },
	}
}

func streamRoles(p forms.Player) roleSet {
	r := forms.StreamRoles{Source: p.Source, Sink: p.Sink}
	return roleSet{
		roles: []role{
			newRole("source", r.Source, forms.RunSource, forms.ServeSource),
			newRole("sink", r.Sink, forms.RunSink, forms.ServeSink),
		},
		local: func(ctx context.Context, opts ...session.Option) error { return forms.RunStream(ctx, r, opts...) },
	}
}

func ringRoles(p forms.Player) roleSet {
	r := forms.RingRoles{First: p.First, Second: p.Second, Third: p.Third}
	return roleSet{
		roles: []role{
			newRole("first", r.First, forms.RunFirst, forms.ServeFirst),
			newRole("second", r.Second, forms.RunSecond, forms.ServeSecond),
			newRole("third", r.Third, forms.RunThird, forms.ServeThird),
		},
		local: func(ctx context.Context, opts ...session.Option) error { return forms.RunRing(ctx, r, opts...) },
	}
}

// survivorsAgree checks that all roles but the victim's have one outcome, and reports
// whether that is a success. A failure must blame the victim.
func (s *fixture) survivorsAgree(errs map[string][]error, victim string) (succeeded bool) {
	s.t.Helper()
	victimRole, _, _ := strings.Cut(victim, "[")
	var failed, survivors []string
	for i, r := range s.roles {
		if s.listeners == nil && i == 0 || s.listeners != nil && r.name != victimRole {
			survivors = append(survivors, r.name)
			for _, err := range errs[r.name] {
				failed = append(failed, r.name)
				blames(s.t, err, victim, errInjected.Error())
			}
		}
	}
	if len(failed) > 0 && !slices.Equal(failed, survivors) {
		s.t.Errorf("of %q, only %q failed", survivors, failed)
	}
	return len(failed) == 0
}

func testLossAtEachStep(t *testing.T, network Network) {
	for _, d := range (jobs.Player{}).Deployments() {
		for step, want := range d.Outcomes {
			t.Run(fmt.Sprint(d.Name, "/", step), func(t *testing.T) {
				var log eventLog
				p := jobs.Player{Record: log.add, Patience: watchdog}
				p.Step = func(_ context.Context, role string, at int) error {
					if role == d.Victim && at == step && step%2 == 0 {
						return errInjected
					} else if role == d.Victim && at == step {
						panic(errInjected)
					}
					return nil
				}
				s := newFixture(t, network, deployedRoles(p.Deployment(d.Name)), patient)
				succeeded := s.survivorsAgree(s.outcomes(s.run(t.Context())), d.Victim)
				if want != jobs.Either && succeeded != (want == jobs.Survives) {
					t.Errorf("the session succeeded: %t", succeeded)
				}
				if err := d.Check(log.drain()); succeeded && err != nil {
					t.Error(err)
				}
			})
		}
	}
}

// On a loaded machine, roles that have not stalled are given up too. The protocols
// survive that, except for a worker that is given up when there is no job left.
func testStallAtEachStep(t *testing.T, network Network) {
	for _, d := range (jobs.Player{}).Deployments() {
		for step, want := range d.Outcomes {
			if want != jobs.Survives {
				continue // nobody waits for the victim there with a limit
			}
			t.Run(fmt.Sprint(d.Name, "/", step), func(t *testing.T) {
				var log eventLog
				p := jobs.Player{Record: log.add, Patience: 50 * time.Millisecond}
				p.Step = func(ctx context.Context, role string, at int) error {
					if role == d.Victim && at == step {
						return stallRole(ctx)
					}
					return nil
				}
				s := newFixture(t, network, deployedRoles(p.Deployment(d.Name)), patient)
				for role, errs := range s.outcomes(s.run(t.Context())) {
					if !strings.HasPrefix(d.Victim, role) && d.Name != "queue" {
						t.Errorf("%s failed: %v", role, errs)
					}
					for _, err := range errs {
						if !strings.Contains(err.Error(), "given up by") {
							t.Errorf("%s got %v", role, err)
						}
					}
				}
				if err := d.Check(log.drain()); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

// Any role may be the one that decides the outcome. A role that is lost before it
// sends has a branch, and one that is lost afterwards has none.
func testOnlyFallibleRoles(t *testing.T, network Network) {
	for _, victim := range []string{"first", "second", "third"} {
		for event, want := range map[string]bool{"sends": true, "ends": false} {
			t.Run(victim+" "+event, func(t *testing.T) {
				var log eventLog
				s := newFixture(t, network, ringRoles(log.player(actions{victim + ": " + event: failRole})), patient)
				if got := s.survivorsAgree(s.outcomes(s.run(t.Context())), victim); got != want {
					t.Errorf("the session succeeded: %t", got)
				}
			})
		}
	}
	t.Run("nobody", func(t *testing.T) {
		var log eventLog
		newFixture(t, network, ringRoles(log.player(nil)), patient).succeeds()
	})
}

func testStreamUntilLost(t *testing.T, network Network) {
	for window, opener := range map[int]string{0: "source", 64: "source", 8: "sink"} {
		t.Run(fmt.Sprint(opener, " with window ", window), func(t *testing.T) {
			var log eventLog
			roles := streamRoles(log.player(actions{"sink: chunk": failRole})).openedBy(opener)
			s := newFixture(t, network, roles, patient, session.WithWindow(window))
			if !s.survivorsAgree(s.outcomes(s.run(t.Context())), "sink") {
				t.Error("the session failed")
			}
			log.want(t, "sink: chunk", "source: session Stream: role sink: "+errInjected.Error())
		})
	}
}

func testGivingUp(t *testing.T, network Network) {
	const text = "given up by asker: context deadline exceeded"
	for _, opener := range []string{"asker", "answerer", "witness"} {
		t.Run(opener, func(t *testing.T) {
			var log eventLog
			asked, cancelled, observed := make(chan struct{}), make(chan error, 1), make(chan error, 1)
			p := log.player(actions{"answerer: asked": func(ctx context.Context) error {
				close(asked)
				cancelled <- stallRole(ctx)
				return nil
			}})
			patience := func() time.Duration {
				<-asked
				return time.Millisecond
			}
			observer := session.WithObserver(func(e session.Event) {
				if e.Lost != nil {
					observed <- e.Lost
				}
			})
			s := newFixture(t, network, raceRoles(p, patience).openedBy(opener), patient, observer)
			errs := s.outcomes(s.run(t.Context()))
			log.want(t, "answerer: asked", "asker: unanswered", "witness: unanswered")
			blames(t, receive(t, cancelled), "answerer", text)
			blames(t, receive(t, observed), "answerer", text)
			if network != nil {
				blames(t, errors.Join(errs["answerer"]...), "answerer", text)
				delete(errs, "answerer")
			}
			if len(errs) > 0 {
				t.Errorf("survivors failed: %v", errs)
			}
		})
	}
}

// The patience follows the time that an answer takes, so that the two stay close.
func testMessageRacesUntil(t *testing.T, network Network) {
	const races = 2000
	var log eventLog
	var patience atomic.Int64
	s := newFixture(t, network, raceRoles(log.player(nil), func() time.Duration { return time.Duration(patience.Load()) }), patient)
	count := map[string]int{}
	tally := func() {
		for _, event := range log.drain() {
			count[event]++
		}
	}
	for range races {
		answered := count["asker: answered"]
		s.succeeds()
		for len(s.reports) > 0 {
			blames(t, <-s.reports, "answerer", "given up by asker")
		}
		tally()
		if count["witness: answered"] != count["asker: answered"] || count["witness: unanswered"] != count["asker: unanswered"] {
			t.Fatalf("the asker and the witness disagree: %v", count)
		}
		if p := patience.Load(); count["asker: answered"] > answered {
			patience.Store(p / 2)
		} else {
			patience.Store(p*3/2 + 1000)
		}
	}
	for _, errs := range s.outcomes(nil) {
		for _, err := range errs {
			blames(t, err, "answerer", "given up by asker")
		}
	}
	tally()
	answered, unanswered := count["asker: answered"], count["asker: unanswered"]
	if answered == 0 || unanswered == 0 || answered+unanswered != races || count["answerer: answered"] != answered {
		t.Errorf("after %d races, the events are %v", races, count)
	}
}

func testAbsentFallibleRole(t *testing.T, network Network) {
	var log eventLog
	t.Run("is lost after the connect timeout", func(t *testing.T) {
		s := listen(t, network, streamRoles(log.player(nil)))
		s.serveAll("sink")
		s.succeeds(session.WithConnectTimeout(100 * time.Millisecond))
		if events := log.drain(); len(events) != 1 || !strings.Contains(events[0], "role sink: not reached in 100ms") {
			t.Errorf("got the events %q", events)
		}
	})
	t.Run("does not hold up a quorum", func(t *testing.T) {
		s := listen(t, network, deployedRoles(jobs.Player{Record: log.add, Patience: watchdog}.Deployment("quorum")))
		s.listeners["writer"] = dialHook{s.listeners["writer"], func(ctx context.Context, peer session.Peer, next session.Transport) (session.Conn, error) {
			if peer.Member == 1 {
				return nil, session.ErrUnavailable
			}
			return next.Dial(ctx, peer)
		}}
		s.serveAll()
		s.succeeds(session.WithConnectTimeout(2 * watchdog))
		log.want(t, "stored", "stored", "ok")
	})
}

// Each end of the link takes the other for lost, and only one may go on.
func testCutBetweenFallibleRoles(t *testing.T, network Network) {
	for range 20 {
		var log eventLog
		link := make(chan session.Conn, 1)
		p := log.player(actions{"giver: started": func(context.Context) error { return (<-link).Close() }})
		s := listen(t, network, roleSet{roles: []role{
			newRole("referee", forms.Referee, forms.RunReferee, forms.ServeReferee),
			newRole("giver", p.Giver, forms.RunGiver, forms.ServeGiver),
			newRole("taker", p.Taker, forms.RunTaker, forms.ServeTaker),
		}}, patient)
		s.listeners["giver"] = dialHook{s.listeners["giver"], func(ctx context.Context, peer session.Peer, next session.Transport) (session.Conn, error) {
			conn, err := next.Dial(ctx, peer)
			if err == nil && peer.Role == "taker" {
				conn = &answeredConn{Conn: conn, answered: link}
			}
			return conn, err
		}}
		s.serveAll()
		errs, events := s.outcomes(s.run(t.Context())), log.drain()
		if errs["referee"] != nil || len(errs) == 0 {
			t.Errorf("got the errors %v, want them from the giver or the taker", errs)
		}
		if slices.Contains(events, "giver: gave") && slices.Contains(events, "taker: missed") {
			t.Errorf("both went on: %q", events)
		}
	}
}

// An answeredConn sends itself on a channel once its peer has answered.
type answeredConn struct {
	session.Conn
	answered chan<- session.Conn
}

func (c *answeredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 && c.answered != nil {
		c.answered <- c.Conn
		c.answered = nil
	}
	return n, err
}
