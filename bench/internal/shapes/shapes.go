// Package shapes has the roles of three patterns of messages. Each role that
// passes a number on adds one to it, and the role that leads checks the total.
package shapes

//go:generate go tool mpstgen shapes.mpst

import (
	"context"
	"fmt"
)

// Check returns an error unless a total is as expected.
func Check(got int64, want int) error {
	if got != int64(want) {
		return fmt.Errorf("the total is %d, want %d", got, want)
	}
	return nil
}

// Rounds is the number of times that a leading role goes round its loop.
type Rounds int

// Pinger leads PingPong.
func (rounds Rounds) Pinger(_ context.Context, s PingerStart) (PingerEnd, error) {
	var n int64
	for range rounds {
		sent, err := s.SendPing(n)
		if err != nil {
			return PingerEnd{}, err
		}
		if n, s, err = sent.RecvPong(); err != nil {
			return PingerEnd{}, err
		}
	}
	if err := Check(n, int(rounds)); err != nil {
		return PingerEnd{}, err
	}
	return s.SendStop()
}

// Ponger answers each ping.
func Ponger(_ context.Context, s PongerStart) (PongerEnd, error) {
	return LoopPongerLoop(s,
		func(m PongerLoopPing) (PongerLoop, error) { return m.Next.SendPong(m.N + 1) },
		func(m PongerLoopStop) (PongerEnd, error) { return m.Next, nil },
	)
}

// Head leads Ring.
func (rounds Rounds) Head(_ context.Context, s HeadStart) (HeadEnd, error) {
	var n int64
	for range rounds {
		sent, err := s.SendPass(n)
		if err != nil {
			return HeadEnd{}, err
		}
		if n, s, err = sent.RecvPass(); err != nil {
			return HeadEnd{}, err
		}
	}
	if err := Check(n, 3*int(rounds)); err != nil {
		return HeadEnd{}, err
	}
	return s.SendStop()
}

// Second passes to Third.
func Second(_ context.Context, s SecondStart) (SecondEnd, error) {
	return LoopSecondLoop(s,
		func(m SecondLoopPass) (SecondLoop, error) { return m.Next.SendPass(m.N + 1) },
		func(m SecondLoopStop) (SecondEnd, error) { return m.Next.SendStop() },
	)
}

// Third passes to Fourth.
func Third(_ context.Context, s ThirdStart) (ThirdEnd, error) {
	return LoopThirdLoop(s,
		func(m ThirdLoopPass) (ThirdLoop, error) { return m.Next.SendPass(m.N + 1) },
		func(m ThirdLoopStop) (ThirdEnd, error) { return m.Next.SendStop() },
	)
}

// Fourth passes to Head.
func Fourth(_ context.Context, s FourthStart) (FourthEnd, error) {
	return LoopFourthLoop(s,
		func(m FourthLoopPass) (FourthLoop, error) { return m.Next.SendPass(m.N + 1) },
		func(m FourthLoopStop) (FourthEnd, error) { return m.Next, nil },
	)
}

// Hub leads Scatter.
func (rounds Rounds) Hub(ctx context.Context, s HubStart) (HubEnd, error) {
	var total int64
	for range rounds {
		sent, err := s.SendTask(func(int) int64 { return 0 })
		if err != nil {
			return HubEnd{}, err
		}
		var results []int64
		if results, s, err = sent.RecvResult(); err != nil {
			return HubEnd{}, err
		}
		for _, n := range results {
			total += n
		}
	}
	if err := Check(total, SpokeCount(ctx)*int(rounds)); err != nil {
		return HubEnd{}, err
	}
	return s.SendStop()
}

// Spoke answers each task.
func Spoke(_ context.Context, s SpokeStart) (SpokeEnd, error) {
	return LoopSpokeLoop(s,
		func(m SpokeLoopTask) (SpokeLoop, error) { return m.Next.SendResult(m.N + 1) },
		func(m SpokeLoopStop) (SpokeEnd, error) { return m.Next, nil },
	)
}
