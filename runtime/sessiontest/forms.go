package sessiontest

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/forms"
	"github.com/mpstgen/mpstgen/runtime/internal/jobs"
	"github.com/mpstgen/mpstgen/runtime/session"
)

func lookupRoles(p forms.Player, keys ...int) roleSet {
	r := forms.LookupRoles{Client: forms.Client(keys...), Router: forms.Router, Cache: p.Backend("cache"), Store: p.Backend("store")}
	return roleSet{
		roles: []role{
			newRole("client", r.Client, forms.RunClient, forms.ServeClient),
			newRole("router", r.Router, forms.RunRouter, forms.ServeRouter),
			newRole("cache", r.Cache, forms.RunCache, forms.ServeCache),
			newRole("store", r.Store, forms.RunStore, forms.ServeStore),
		},
		local:   func(ctx context.Context, opts ...session.Option) error { return forms.RunLookup(ctx, r, opts...) },
		members: 4,
	}
}

func billRoles(p forms.Player, purchases int) roleSet {
	r := forms.BillRoles{Buyer: forms.Buyer(purchases), Shop: forms.Shop, Bank: p.Bank}
	return roleSet{
		roles: []role{
			newRole("buyer", r.Buyer, forms.RunBuyer, forms.ServeBuyer),
			newRole("shop", r.Shop, forms.RunShop, forms.ServeShop),
			newRole("bank", r.Bank, forms.RunBank, forms.ServeBank),
		},
		local:   func(ctx context.Context, opts ...session.Option) error { return forms.RunBill(ctx, r, opts...) },
		members: 3,
	}
}

func deployedRoles(d jobs.Deployment) roleSet {
	set := roleSet{local: d.Local, options: d.Options}
	for _, r := range d.Roles {
		set.roles = append(set.roles, roleOf(r))
	}
	return set
}

func testSeveralSenders(t *testing.T, network Network) {
	var keys []int
	for i := range 60 {
		keys = append(keys, i*i/3)
	}
	for window, opener := range []string{"client", "router", "cache"} {
		t.Run(opener, func(t *testing.T) {
			var log eventLog
			newFixture(t, network, lookupRoles(log.player(nil), keys...).openedBy(opener), session.WithWindow(window)).succeeds()
			log.want(t, "cache: started", "cache: closed", "store: started", "store: closed")
		})
	}
}

func testOptionalRoles(t *testing.T, network Network) {
	var log eventLog
	for _, opener := range []string{"client", "store"} {
		t.Run("unneeded, opened by "+opener, func(t *testing.T) {
			newFixture(t, network, lookupRoles(log.player(nil), 2, 4).openedBy(opener)).succeeds()
			log.want(t, "cache: started", "cache: closed")
		})
	}
	for _, opener := range []string{"buyer", "shop", "bank"} {
		t.Run("one peer, opened by "+opener, func(t *testing.T) {
			newFixture(t, network, billRoles(log.player(nil), 2).openedBy(opener)).succeeds()
			log.want(t, "bank: paid", "bank: paid", "bank: closed")
		})
	}
	t.Run("fails after the others have ended", func(t *testing.T) {
		s := newFixture(t, network, billRoles(log.player(actions{"bank: closed": failRole}), 1))
		s.failed(s.run(t.Context()), "bank", errInjected.Error())
		log.want(t, "bank: paid", "bank: closed")
	})
	t.Run("a failure is no closing", func(t *testing.T) {
		s := newFixture(t, network, lookupRoles(log.player(actions{"store: started": failRole}), 0, 1))
		s.failed(s.run(t.Context()), "store", errInjected.Error())
		log.want(t, "cache: started", "store: started")
	})
}

func testLateInvitation(t *testing.T, network Network) {
	var log eventLog
	t.Run("down and not needed", func(t *testing.T) {
		s := listen(t, network, billRoles(log.player(nil), 0))
		s.serveAll("bank")
		s.succeeds()
	})
	t.Run("down and needed", func(t *testing.T) {
		s := listen(t, network, billRoles(log.player(nil), 1), session.WithConnectTimeout(200*time.Millisecond))
		s.serveAll("bank")
		err := s.run(t.Context(), session.WithConnectTimeout(watchdog))
		blames(t, err, "bank", "not reached in 200ms")
		wraps(t, receive(t, s.reports), session.ErrUnavailable)
	})
	t.Run("unknown to the opener", func(t *testing.T) {
		s := listen(t, network, billRoles(log.player(nil), 1))
		s.listeners["buyer"] = dialHook{s.listeners["buyer"], func(ctx context.Context, peer session.Peer, next session.Transport) (session.Conn, error) {
			if peer.Role == "bank" {
				return nil, fmt.Errorf("the buyer has no address for %s", peer.Role)
			}
			return next.Dial(ctx, peer)
		}}
		s.serveAll()
		s.succeeds()
		log.want(t, "bank: paid", "bank: closed")
	})
}

// One worker holds its first job until all other jobs are done, which could not
// happen if the members moved in lockstep.
func testEach(t *testing.T, network Network) {
	for _, opener := range []string{"boss", "worker"} {
		t.Run(opener, func(t *testing.T) {
			var log eventLog
			done := make(chan struct{}, jobs.QueueLength)
			p := jobs.Player{Patience: watchdog}
			p.Record = func(fact string) {
				log.add(fact)
				done <- struct{}{}
			}
			p.Step = func(ctx context.Context, role string, step int) error {
				for i := 1; role == "worker[1]" && step == 1 && i < jobs.QueueLength; i++ {
					pass(ctx, done)
				}
				return nil
			}
			newFixture(t, network, deployedRoles(p.Deployment("queue")).openedBy(opener), session.WithWindow(2)).succeeds()
			if err := jobs.CheckQueue(log.drain()); err != nil {
				t.Error(err)
			}
		})
	}
}

func testMoveTimeout(t *testing.T, network Network) {
	limit := session.WithMoveTimeout(100 * time.Millisecond)
	t.Run("one sender", func(t *testing.T) {
		client := func(ctx context.Context, _ echo.ClientStart) (echo.ClientEnd, error) {
			return echo.ClientEnd{}, stallRole(ctx)
		}
		s := newFixture(t, network, echoRoles(client, echo.Server), limit)
		err := s.run(t.Context())
		wraps(t, err, context.DeadlineExceeded)
		s.failed(err, "client", "it kept server waiting for 100ms")
	})
	t.Run("a receiver", func(t *testing.T) {
		s := newFixture(t, network, echoRoles(echo.Client(), gatedServer(func() {}, nil)))
		s.failed(s.run(t.Context(), limit), "server", "it kept client waiting for 100ms")
	})
	t.Run("several senders", func(t *testing.T) {
		var log eventLog
		s := newFixture(t, network, lookupRoles(log.player(actions{"cache: started": stallRole}), 0), patient)
		errs := s.outcomes(s.run(t.Context(), limit))
		for _, r := range s.roles {
			wraps(t, errors.Join(errs[r.name]...), context.DeadlineExceeded)
		}
	})
}
