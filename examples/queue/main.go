// Queue gives twelve jobs of uneven length to three workers. One worker dies in
// the middle of a job, and another does that job instead.
//
//	go run ./examples/queue              # in one process; the worker fails
//	go run ./examples/queue -processes   # in four processes; the worker is killed
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"slices"

	"github.com/mpstgen/mpstgen/examples/internal/processes"
	"github.com/mpstgen/mpstgen/runtime/session"
)

const jobs, workers = 12, 3

var asProcesses = flag.Bool("processes", false, "run each worker as a process, and kill one half-way")

func main() {
	flag.Parse()
	processes.ServeIfChild(func(ctx context.Context, _ string, l session.Listener) error {
		return ServeWorker(ctx, l, worker{crash: processes.Kill}.work)
	})
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println("all", jobs, "jobs are done")
}

func run(ctx context.Context) error {
	b := newBacklog(jobs, workers)
	if !*asProcesses {
		roles := QueueRoles{Boss: b.boss}
		for range workers {
			roles.Worker = append(roles.Worker, worker{crash: func() { panic("out of memory") }}.work)
		}
		return RunQueue(ctx, roles)
	}
	group, err := processes.Start(slices.Repeat([]string{"worker"}, workers)...)
	if err != nil {
		return err
	}
	defer group.Stop()
	transport := group.Transport()
	defer transport.Close()
	return RunBoss(ctx, transport, b.boss)
}
