package main

//go:generate go tool mpstgen --names short queue.mpst

import (
	"context"
	"fmt"
	"sync/atomic"
)

// A backlog holds the jobs that are not done. The boss's calls for all the workers
// share it.
type backlog struct {
	waiting chan int // has room for every job, and is closed when all are done
	left    atomic.Int64
}

// newBacklog needs at least one job for each worker. A worker's first job is the
// one with its own index, and the others wait for whoever is free.
func newBacklog(jobs, workers int) *backlog {
	b := &backlog{waiting: make(chan int, jobs)}
	for id := workers; id < jobs; id++ {
		b.waiting <- id
	}
	b.left.Store(int64(jobs))
	return b
}

func (b *backlog) finish() {
	if b.left.Add(-1) == 0 {
		close(b.waiting)
	}
}

func (b *backlog) boss(ctx context.Context, s BossStart) (BossEnd, error) {
	end, err := s.Each(b.feed)
	if left := b.left.Load(); err == nil && left > 0 {
		return BossEnd{}, fmt.Errorf("every worker is lost, with %d jobs left", left)
	}
	return end, err
}

// feed gives jobs to one worker. With none waiting it keeps the worker until all
// are done, since the job of a worker that is lost comes back.
func (b *backlog) feed(ctx context.Context, member int, s BossNext) (BossStartEachEnd, error) {
	for id, more := member, true; more; {
		asked, err := s.SendJob(id)
		if err != nil {
			return BossStartEachEnd{}, err
		}
		answer, err := asked.Recv()
		if err != nil {
			return BossStartEachEnd{}, err
		}
		switch m := answer.(type) {
		case BossAfterJobDone:
			fmt.Printf("job %d: %s, by worker %d\n", id, m.Out, member)
			b.finish()
			s = m.Next
		case BossAfterJobFailed:
			fmt.Printf("job %d: failed: %s\n", id, m.Why)
			b.finish()
			s = m.Next
		case BossAfterJobLost:
			fmt.Printf("job %d: worker %d is lost, so the job goes back\n", id, member)
			b.waiting <- id
			return m.Next, nil
		}
		select {
		case id, more = <-b.waiting:
		case <-ctx.Done():
			return BossStartEachEnd{}, ctx.Err()
		}
	}
	return s.SendDrain()
}
