// Quorum writes three values to three replicas, and answers as soon as two have
// each. One replica breaks down after the first write, and the writes still succeed.
//
//	go run ./examples/quorum              # in one process; the replica stalls
//	go run ./examples/quorum -processes   # in five processes; the replica is killed
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"

	"github.com/mpstgen/mpstgen/examples/internal/processes"
	"github.com/mpstgen/mpstgen/runtime/session"
)

var asProcesses = flag.Bool("processes", false, "run each role as a process, and kill a replica half-way")

func main() {
	flag.Parse()
	processes.ServeIfChild(serve)
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	if *asProcesses {
		return runProcesses(ctx)
	}
	last := newStore()
	roles := WriteRoles{Leader: leader}
	roles.Replica = append(roles.Replica, newStore().replica, newStore().replica, last.replica)
	write := func(e entry) error {
		roles.Client = e.client
		return RunWrite(ctx, roles)
	}
	return writeAll(write, func() error {
		fmt.Println("replica 2 stalls")
		last.stalled.Store(true)
		return nil
	})
}

func runProcesses(ctx context.Context) error {
	group, err := processes.Start("leader", "replica", "replica", "replica")
	if err != nil {
		return err
	}
	defer group.Stop()
	transport := group.Transport()
	defer transport.Close()
	write := func(e entry) error { return RunClient(ctx, transport, e.client) }
	return writeAll(write, func() error {
		fmt.Println("replica 2 is killed")
		return group.KillLast()
	})
}

// writeAll makes the three writes, and calls breakReplica after the first.
func writeAll(write func(entry) error, breakReplica func() error) error {
	if err := write(entry{"colour", "red"}); err != nil {
		return err
	}
	if err := breakReplica(); err != nil {
		return err
	}
	return errors.Join(write(entry{"size", "large"}), write(entry{"shape", "round"}))
}

func serve(ctx context.Context, role string, l session.Listener) error {
	if role == "leader" {
		return ServeLeader(ctx, l, leader)
	}
	// A replica that the leader gives up on gets an error, and serves on.
	return ServeReplica(ctx, l, newStore().replica, session.WithErrorHandler(func(err error) { fmt.Println("  replica:", err) }))
}
