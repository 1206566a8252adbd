// Montecarlo estimates pi with a manager, workers and a reducer. The same seed
// gives the same estimate, in one process, over TCP and over NATS.
//
//	go run ./examples/montecarlo
//	go run ./examples/montecarlo -workers 4
//	go run ./examples/montecarlo -transport tcp
//	go run ./examples/montecarlo -transport nats
//
// Over a network it starts one more process for each role but the manager. To
// start them yourself, give each a -role.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"slices"
)

type settings struct {
	job
	workers                             int
	transport, role, listen, peers, url string
}

func main() {
	log.SetFlags(0)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := run(ctx, os.Args[1:], os.Stdout); err != nil {
		log.Fatal("montecarlo: ", err)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	var s settings
	flags := flag.NewFlagSet("montecarlo", flag.ExitOnError)
	flags.Uint64Var(&s.seed, "seed", 1, "the seed of the random points")
	flags.IntVar(&s.rounds, "rounds", 1000, "the number of rounds")
	flags.IntVar(&s.workers, "workers", 0, "use a family of `N` workers, not the paper's two")
	flags.IntVar(&s.points, "points", 100_000, "with -workers, the points in each round")
	flags.StringVar(&s.transport, "transport", "", "tcp or nats; by default all roles run in this process")
	flags.StringVar(&s.role, "role", "", "play only this role: manager, worker1, worker2, worker or reducer")
	flags.StringVar(&s.listen, "listen", "", "over TCP, the `address` at which to serve -role; by default its own in -peers")
	flags.StringVar(&s.peers, "peers", "", "over TCP, `role=address,...` for each role but the manager")
	flags.StringVar(&s.url, "nats", "", "the `URL` of a NATS server; by default one is started")
	flags.Parse(args)

	var err error
	switch {
	case s.rounds < 1 || s.points < 1 || s.workers < 0:
		return errors.New("-rounds, -points and -workers must be positive")
	case !slices.Contains([]string{"", "tcp", "nats"}, s.transport):
		return errors.New("-transport must be tcp or nats")
	case s.transport == "" && s.role+s.peers+s.url != "":
		return errors.New("-role, -peers and -nats need a -transport")
	case s.transport == "":
		err = s.runHere(ctx)
	case s.role == "":
		err = s.launch(ctx, args)
	case s.role == "manager":
		err = s.open(ctx)
	default:
		return s.serve(ctx)
	}
	if err == nil {
		fmt.Fprintln(out, "pi is about", s.estimate)
	}
	return err
}

func (s *settings) runHere(ctx context.Context) error {
	if s.workers == 0 {
		return RunMonteCarlo(ctx, MonteCarloRoles{Manager: s.manager, Worker1: worker, Worker2: worker, Reducer: s.reducer})
	}
	roles := PoolEstimateRoles{Manager: s.poolManager, Reducer: s.poolReducer}
	for range s.workers {
		roles.Worker = append(roles.Worker, poolWorker)
	}
	return RunPoolEstimate(ctx, roles)
}
