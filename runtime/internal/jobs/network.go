package jobs

import (
	"context"
	"slices"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// FamilySize is the number of workers or replicas in a [Deployment].
const FamilySize = 3

// A Deployment is one of the protocols, ready to run in one process or in several.
type Deployment struct {
	Name string
	// Roles lists the roles, with the one that opens the session first.
	Roles []Role
	// Local runs all the roles in this process.
	Local func(context.Context, ...session.Option) error
	// Options are those that the opener needs.
	Options []session.Option
	// Check is the invariant that holds after a success.
	Check func(facts []string) error

	// Victim is the fallible role or member that a test makes fail, and Links are the
	// roles to which it has a connection over a network.
	Victim string
	Links  []string
	// Outcomes says, for each step of the victim, how the session ends for the
	// others if it is lost there.
	Outcomes []Outcome
}

// An Outcome says how a session ends after a loss: it survives if the protocol has a
// branch for that loss, and fails otherwise.
type Outcome uint8

// The outcomes of a loss. Either stands for one that depends on the other members.
const (
	Survives Outcome = iota
	Fails
	Either
)

// A Role has the two ways to run a role function over a network.
type Role struct {
	Name  string
	Run   func(context.Context, session.Transport, ...session.Option) error
	Serve func(context.Context, session.Listener, ...session.Option) error
}

// NewRole binds a role function to its generated entry points.
func NewRole[F any](name string, fn F,
	run func(context.Context, session.Transport, F, ...session.Option) error,
	serve func(context.Context, session.Listener, F, ...session.Option) error,
) Role {
	return Role{
		name,
		func(ctx context.Context, t session.Transport, opts ...session.Option) error {
			return run(ctx, t, fn, opts...)
		},
		func(ctx context.Context, l session.Listener, opts ...session.Option) error {
			return serve(ctx, l, fn, opts...)
		},
	}
}

// Deployments returns hold, saga, queue and quorum, in that order.
func (p Player) Deployments() []Deployment {
	return []Deployment{{
		Name: "hold",
		Roles: []Role{
			NewRole("guest", p.Guest, RunGuest, ServeGuest),
			NewRole("desk", p.Desk, RunDesk, ServeDesk),
			NewRole("seats", p.Seats, RunSeats, ServeSeats),
		},
		Local:  func(ctx context.Context, opts ...session.Option) error { return RunHold(ctx, p.Hold(), opts...) },
		Check:  CheckHold,
		Victim: "guest", Links: []string{"desk", "seats"}, Outcomes: []Outcome{Fails, Survives, Survives, Fails},
	}, {
		Name: "saga",
		Roles: []Role{
			NewRole("client", p.Client, RunClient, ServeClient),
			NewRole("order", p.Order, RunOrder, ServeOrder),
			NewRole("stock", p.Stock, RunStock, ServeStock),
			NewRole("payment", p.Payment, RunPayment, ServePayment),
			NewRole("shipping", p.Shipping, RunShipping, ServeShipping),
		},
		Local:  func(ctx context.Context, opts ...session.Option) error { return RunSaga(ctx, p.Saga(), opts...) },
		Check:  CheckSaga,
		Victim: "shipping", Links: []string{"order"}, Outcomes: []Outcome{Survives, Survives, Fails},
	}, {
		Name: "queue",
		Roles: []Role{
			NewRole("boss", p.Boss, RunBoss, ServeBoss),
			NewRole("worker", p.Worker, RunWorker, ServeWorker),
		},
		Local: func(ctx context.Context, opts ...session.Option) error {
			return RunQueue(ctx, p.Queue(FamilySize), opts...)
		},
		Options: []session.Option{session.WithMembers("worker", FamilySize)},
		Check:   CheckQueue,
		Victim:  "worker[1]", Links: []string{"boss"}, Outcomes: []Outcome{Survives, Survives, Either, Either},
	}, {
		Name: "quorum",
		Roles: []Role{
			NewRole("writer", p.Writer, RunWriter, ServeWriter),
			NewRole("leader", p.Leader, RunLeader, ServeLeader),
			NewRole("replica", p.Replica, RunReplica, ServeReplica),
		},
		Local: func(ctx context.Context, opts ...session.Option) error {
			return RunWrite(ctx, p.Write(FamilySize), opts...)
		},
		Options: []session.Option{session.WithMembers("replica", FamilySize)},
		Check:   func(facts []string) error { return CheckWrite(facts, FamilySize) },
		Victim:  "replica[1]", Links: []string{"leader", "writer"}, Outcomes: []Outcome{Survives, Survives, Either},
	}}
}

// Deployment returns the one of [Player.Deployments] that has the name.
func (p Player) Deployment(name string) Deployment {
	all := p.Deployments()
	return all[slices.IndexFunc(all, func(d Deployment) bool { return d.Name == name })]
}
