// This program uses each kind of name that needs version 2 of the runtime.
package main

import (
	"context"
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	ctx := context.Background()
	fmt.Println(RunShop(ctx, ShopRoles{Buyer: buyer, Desk: desk, Cache: prices(3), Store: prices(40)}))

	poll := PollRoles{Chair: chair}
	poll.Voter = append(poll.Voter, voter, voter, voter)
	fmt.Println(RunPoll(ctx, poll))

	coverage, err := RehearseShop(ctx, ShopRoles{Cache: prices(3)}, ShopScript{
		Plan:     session.Plan{Seed: 1, Runs: 100},
		DeskFind: func(session.Cue) string { return "tea" },
	})
	fmt.Println(coverage.Runs, coverage.Missed, err)
	mixVersions(ctx)
	fmt.Println(shopProtocol.Fingerprint)
	fmt.Println(pollProtocol.Fingerprint)
}
