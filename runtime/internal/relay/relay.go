// Package relay is a protocol of four roles, for testing transports.
package relay

import (
	"context"
	"fmt"
	"slices"
)

//go:generate go tool mpstgen relay.mpst

// Roles lists the roles, and Steps how often each calls its Hook.
var (
	Roles = []string{"boss", "worker", "clerk", "auditor"}
	Steps = map[string]int{"boss": 3, "worker": 3, "clerk": 5, "auditor": 3}
)

// A Hook is called before each move of a role and after its last, with the
// number of moves made. Its error fails the role. Its methods play the roles.
type Hook func(ctx context.Context, role string, step int) error

// Idle is the Hook that does nothing.
func Idle(context.Context, string, int) error { return nil }

// stepper returns a function that takes the error of the last move, if any, and
// calls the hook unless that has failed.
func (h Hook) stepper(ctx context.Context, role string) func(error) error {
	step := -1
	return func(err error) error {
		step++
		if err != nil {
			return err
		}
		return h(ctx, role, step)
	}
}

// Boss gives member m the task m+1, and checks the sum of their squares.
func (h Hook) Boss(ctx context.Context, s BossStart) (end BossEnd, _ error) {
	step := h.stepper(ctx, "boss")
	if err := step(nil); err != nil {
		return end, err
	}
	waiting, err := s.SendTask(func(member int) int { return member + 1 })
	if err := step(err); err != nil {
		return end, err
	}
	got, end, err := waiting.RecvReport()
	if err := step(err); err != nil {
		return end, err
	}
	if n := WorkerCount(ctx); n == 0 || got != n*(n+1)*(2*n+1)/6 {
		return end, fmt.Errorf("got the report %d from %d workers", got, n)
	}
	return end, nil
}

// Worker squares its task, and says which member it is.
func (h Hook) Worker(ctx context.Context, s WorkerStart) (end WorkerEnd, _ error) {
	step := h.stepper(ctx, "worker")
	if err := step(nil); err != nil {
		return end, err
	}
	n, working, err := s.RecvTask()
	if err := step(err); err != nil {
		return end, err
	}
	end, err = working.SendResult(n*n, WorkerIndex(ctx), WorkerCount(ctx))
	return end, step(err)
}

// Clerk checks that the results come in the members' order, and adds them.
func (h Hook) Clerk(ctx context.Context, s ClerkStart) (end ClerkEnd, _ error) {
	step := h.stepper(ctx, "clerk")
	if err := step(nil); err != nil {
		return end, err
	}
	squares, members, sizes, adding, err := s.RecvResult()
	if err := step(err); err != nil {
		return end, err
	}
	total, size := 0, WorkerCount(ctx)
	for i, square := range squares {
		if members[i] != i || square != (i+1)*(i+1) || !slices.Equal(sizes, slices.Repeat([]int{size}, size)) {
			return end, fmt.Errorf("got %v from members %v of %v, in a family of %d", squares, members, sizes, size)
		}
		total += square
	}
	waiting, err := adding.SendTotal(total)
	if err := step(err); err != nil {
		return end, err
	}
	approved, err := waiting.RecvApproved()
	if err := step(err); err != nil {
		return end, err
	}
	end, err = approved.SendReport(total)
	return end, step(err)
}

// Auditor approves any total.
func (h Hook) Auditor(ctx context.Context, s AuditorStart) (end AuditorEnd, _ error) {
	step := h.stepper(ctx, "auditor")
	if err := step(nil); err != nil {
		return end, err
	}
	_, approving, err := s.RecvTotal()
	if err := step(err); err != nil {
		return end, err
	}
	end, err = approving.SendApproved()
	return end, step(err)
}
