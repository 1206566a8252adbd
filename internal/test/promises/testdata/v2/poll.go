package main

//go:generate go tool mpstgen --names short poll.mpst

import (
	"context"
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/session"
)

var errAsleep = errors.New("asleep")

// chair gives up on voter 2 at once, and finds that voter 1 has failed.
func chair(ctx context.Context, s ChairStart) (ChairEnd, error) {
	over, cancel := context.WithCancel(ctx)
	cancel()
	outcomes := make([]string, VoterCount(ctx))
	var counted ChairAfterEach = must(must(s.SendOpen()).Each(func(ctx context.Context, member int, s ChairAfterOpenEach) (ChairAfterOpenEachEnd, error) {
		asked := must(s.Until(ctx).SendAsk(7))
		if member == 2 {
			asked = asked.Until(over)
		}
		return MatchChairAfterAsk(asked,
			func(m ChairAfterAskVote) (ChairAfterOpenEachEnd, error) {
				outcomes[member] = fmt.Sprint("vote of ", m.VoterID)
				return m.Next, nil
			},
			func(m ChairAfterAskLost) (ChairAfterOpenEachEnd, error) {
				outcomes[member] = fmt.Sprint("lost, asleep: ", errors.Is(m.Err, errAsleep), ", known: ", session.Lost(ctx, "voter") != nil)
				return m.Next, nil
			},
		)
	}))
	fmt.Printf("%q\n", outcomes)
	return must(counted.SendCount(func(int) int { return 1 })).SendClose()
}

func voter(ctx context.Context, s VoterStart) (VoterEnd, error) {
	_, asked, err := must(s.RecvOpen()).RecvAsk()
	if err != nil {
		return VoterEnd{}, err
	}
	switch VoterIndex(ctx) {
	case 1:
		return VoterEnd{}, errAsleep
	case 2:
		<-ctx.Done()
		return VoterEnd{}, ctx.Err()
	}
	var voted VoterAfterEach = must(asked.SendVote(VoterIndex(ctx)))
	_, counted, err := voted.RecvCount()
	if err != nil {
		return VoterEnd{}, err
	}
	return counted.RecvClose()
}
