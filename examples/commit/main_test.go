package main

import (
	"context"
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func Example() {
	main()
	// Output:
	// transfer [-60 10 50]: committed true, balances [40 30 50]
	// transfer [-60 30 30]: committed false, balances [40 30 50]
}

// The stand-ins vote at random, and the coordinator must follow the votes.
func TestCoordinator(t *testing.T) {
	var votes []bool
	script := TwoPhaseCommitScript{ParticipantVote: func(cue session.Cue) bool {
		votes = append(votes, cue.Rand.IntN(4) > 0)
		return votes[len(votes)-1]
	}}
	coordinator := func(ctx context.Context, s CoordinatorStart) (CoordinatorEnd, error) {
		votes = nil
		tr := &transfer{amounts: make([]int, ParticipantCount(ctx))}
		end, err := tr.coordinate(ctx, s)
		if tr.committed == slices.Contains(votes, false) {
			t.Errorf("committed is %t after the votes %v", tr.committed, votes)
		}
		return end, err
	}
	coverage, err := RehearseTwoPhaseCommit(t.Context(), TwoPhaseCommitRoles{Coordinator: coordinator}, script)
	if err != nil || len(coverage.Missed) > 0 {
		t.Errorf("error: %v\n%v", err, coverage)
	}
}

// A participant changes its balance only when the coordinator commits.
func TestParticipant(t *testing.T) {
	for decision, want := range map[string]int{"Commit": 15, "Abort": 10} {
		accounts := bank{10}
		var roles TwoPhaseCommitRoles
		roles.Participant = append(roles.Participant, accounts.participate)
		_, err := RehearseTwoPhaseCommit(t.Context(), roles, TwoPhaseCommitScript{
			Plan:               session.Plan{Runs: 1, Choose: func(session.Cue, []string) string { return decision }},
			CoordinatorPrepare: func(session.Cue) int { return 5 },
		})
		if err != nil || accounts[0] != want {
			t.Errorf("after %s: balance %d, want %d; error: %v", decision, accounts[0], want, err)
		}
	}
}
