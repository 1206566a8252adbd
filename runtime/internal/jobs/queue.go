package jobs

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
)

// QueueLength is the number of jobs that the boss hands out.
const QueueLength = 6

// Queue returns the roles of Queue, with so many workers.
func (p Player) Queue(workers int) QueueRoles {
	roles := QueueRoles{Boss: p.Boss}
	for range workers {
		roles.Worker = append(roles.Worker, p.Worker)
	}
	return roles
}

// CheckQueue returns an error unless each job was done just once, or was left
// because the boss takes turns.
func CheckQueue(facts []string) error {
	var errs []error
	for id := range QueueLength {
		errs = append(errs, exactlyOne(facts, fmt.Sprint("done ", id), fmt.Sprint("left ", id)))
	}
	return errors.Join(errs...)
}

// A backlog holds the jobs that no worker has. Its channel is closed once all
// are done.
type backlog struct {
	jobs   chan int
	undone atomic.Int32
}

// Boss hands out the jobs, and that of a lost worker again. It records "done 3"
// for job 3, or "left 3" if no worker was there to take it. Worker i gets job i
// first, so that each of the first QueueLength workers has at least one.
func (p Player) Boss(ctx context.Context, s BossStart) (BossEnd, error) {
	b := &backlog{jobs: make(chan int, QueueLength)}
	b.undone.Store(QueueLength)
	for id := WorkerCount(ctx); id < QueueLength; id++ {
		b.jobs <- id
	}
	end, err := s.Each(func(ctx context.Context, member int, s BossNext) (BossStartEachEnd, error) {
		id, ok := member, true
		if member >= QueueLength {
			id, ok = p.nextJob(ctx, b)
		}
		for ; ok; id, ok = p.nextJob(ctx, b) {
			answer, err := p.assign(ctx, s, id)
			if err != nil {
				return BossStartEachEnd{}, err
			}
			switch m := answer.(type) {
			case BossAfterJobDone:
				p.Record(fmt.Sprint("done ", id))
				if s = m.Next; b.undone.Add(-1) == 0 {
					close(b.jobs)
				}
			case BossAfterJobFailed:
				s = m.Next
				b.jobs <- id
			case BossAfterJobLost:
				b.jobs <- id
				return m.Next, nil
			}
		}
		ctx, cancel := context.WithTimeout(ctx, p.Patience)
		defer cancel()
		return s.Until(ctx).SendDrain()
	})
	for len(b.jobs) > 0 {
		p.Record(fmt.Sprint("left ", <-b.jobs))
	}
	return end, err
}

// nextJob waits for a job, since a busy worker may yet be lost and return one.
func (p Player) nextJob(ctx context.Context, b *backlog) (id int, ok bool) {
	if p.TakesTurns && len(b.jobs) == 0 {
		return 0, false
	}
	select {
	case id, ok = <-b.jobs:
	case <-ctx.Done():
	}
	return id, ok
}

func (p Player) assign(ctx context.Context, s BossNext, id int) (OneOfBossAfterJob, error) {
	ctx, cancel := context.WithTimeout(ctx, p.Patience)
	defer cancel()
	asked, err := s.Until(ctx).SendJob(id)
	if err != nil {
		return nil, err
	}
	return asked.Until(ctx).Recv()
}

// Worker does jobs until it is told to drain. It is fallible, and has two steps
// for each job and two more.
func (p Player) Worker(ctx context.Context, s WorkerStart) (WorkerEnd, error) {
	step := p.steps(ctx, fmt.Sprintf("worker[%d]", WorkerIndex(ctx)))
	if err := step(); err != nil {
		return WorkerEnd{}, err
	}
	return LoopWorkerNext(s,
		func(m WorkerNextJob) (WorkerNext, error) {
			if err := step(); err != nil {
				return WorkerNext{}, err
			}
			next, err := m.Next.SendDone(fmt.Sprint("result ", m.ID))
			if err != nil {
				return WorkerNext{}, err
			}
			return next, step()
		},
		func(m WorkerNextDrain) (WorkerEnd, error) { return m.Next, step() },
	)
}
