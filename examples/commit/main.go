// Commit moves money between accounts with a two-phase commit, over a family
// of participants.
package main

//go:generate go tool mpstgen commit.mpst

import (
	"context"
	"fmt"
	"log"
	"slices"
)

// A transfer adds amounts[i] to the account of participant i.
type transfer struct {
	amounts   []int
	committed bool
}

func (t *transfer) coordinate(ctx context.Context, s CoordinatorStart) (CoordinatorEnd, error) {
	asked, err := s.SendPrepare(func(member int) int { return t.amounts[member] })
	if err != nil {
		return CoordinatorEnd{}, err
	}
	votes, decision, err := asked.RecvVote()
	if err != nil {
		return CoordinatorEnd{}, err
	}
	if t.committed = !slices.Contains(votes, false); !t.committed {
		return decision.SendAbort()
	}
	told, err := decision.SendCommit()
	if err != nil {
		return CoordinatorEnd{}, err
	}
	return told.RecvDone()
}

// A bank holds the balance of each participant.
type bank []int

func (b bank) participate(ctx context.Context, s ParticipantStart) (ParticipantEnd, error) {
	balance := &b[ParticipantIndex(ctx)]
	amount, asked, err := s.RecvPrepare()
	if err != nil {
		return ParticipantEnd{}, err
	}
	decision, err := asked.SendVote(*balance+amount >= 0)
	if err != nil {
		return ParticipantEnd{}, err
	}
	return MatchParticipantDecision(decision,
		func(m ParticipantDecisionCommit) (ParticipantEnd, error) {
			*balance += amount
			return m.Next.SendDone()
		},
		func(m ParticipantDecisionAbort) (ParticipantEnd, error) { return m.Next, nil },
	)
}

func main() {
	accounts := bank{100, 20, 0}
	for _, amounts := range [][]int{{-60, 10, 50}, {-60, 30, 30}} {
		t := &transfer{amounts: amounts}
		roles := TwoPhaseCommitRoles{Coordinator: t.coordinate}
		for range accounts {
			roles.Participant = append(roles.Participant, accounts.participate)
		}
		if err := RunTwoPhaseCommit(context.Background(), roles); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("transfer %v: committed %t, balances %v\n", amounts, t.committed, accounts)
	}
}
