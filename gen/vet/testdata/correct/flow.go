// Package correct must give no finding.
package correct

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"testing"

	. "example.com/m/api"
	"example.com/m/lib"
)

func loop(ctx context.Context, s ClientStart, xs []int) (ClientEnd, error) {
	for _, x := range xs {
		if err := ctx.Err(); err != nil {
			return ClientEnd{}, err
		}
		if x < 0 {
			return ClientEnd{}, fmt.Errorf("negative: %d", x)
		}
		asked, err := s.SendAdd(x, x)
		if err != nil {
			return ClientEnd{}, err
		}
		if _, s, err = asked.RecvSum(); err != nil {
			return ClientEnd{}, err
		}
	}
	return s.SendBye()
}

func iterator(s ClientStart, xs []int) (ClientEnd, error) {
	for x := range slices.Values(xs) {
		if x == 0 {
			return s.SendBye()
		}
		var err error
		if s, err = lib.Add(s, x); err != nil {
			return ClientEnd{}, err
		}
	}
	return s.SendBye()
}

func flag(s ServerStart) (end ServerEnd, err error) {
	for done := false; !done && err == nil; {
		var msg OneOfServerLoop
		if msg, err = s.Recv(); err != nil {
			break
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(m.X)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end, done = m.Next, true
		}
	}
	return end, err
}

type config struct {
	quick bool
	n     int
}

func sameCondition(s ClientStart, c *config) (end ClientEnd, err error) {
	if c.quick {
		end, err = s.SendBye()
	}
	log.Print("between")
	if !c.quick {
		end, err = s.SendBye()
	}
	return end, err
}

func oppositeComparison(s ClientStart, c config) (end ClientEnd, err error) {
	if c.n > 0 {
		end, err = s.SendBye()
	}
	if c.n <= 0 {
		end, err = s.SendBye()
	}
	return end, err
}

func chained(s ClientStart) (end ClientEnd, err error) {
	asked, err := s.SendAdd(1, 2)
	if err == nil {
		_, s, err = asked.RecvSum()
	}
	if err == nil {
		end, err = s.SendBye()
	}
	return end, err
}

func lateError(s ClientStart, tired bool) (end ClientEnd, err error) {
	if tired {
		err = errors.New("tired")
	} else {
		end, err = s.SendBye()
	}
	if err != nil {
		return ClientEnd{}, err
	}
	return end, nil
}

func cancelled(ctx context.Context, s ClientStart, quit chan bool) (end ClientEnd, err error) {
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case <-quit:
		end, err = s.SendBye()
	}
	if err != nil {
		return ClientEnd{}, err
	}
	return end, nil
}

func wrapped(s ClientStart) (end ClientEnd, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("client: %w", err)
		}
	}()
	if s, err = lib.Add(s, 1); err != nil {
		return
	}
	return s.SendBye()
}

func failsInDefer(s ClientStart, tired bool) (end ClientEnd, err error) {
	defer func() {
		if err == nil && tired {
			err = fmt.Errorf("too tired")
		}
	}()
	if tired {
		return
	}
	return s.SendBye()
}

func attemptsAndDefers(s ClientStart, n int, try func() error) (ClientEnd, error) {
	defer println("done")
	var err error
	for range n {
		if err = try(); err == nil {
			return s.SendBye()
		}
	}
	return ClientEnd{}, err
}

func attemptsAndWraps(s ClientStart, n int, try func() error) (_ ClientEnd, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("client: %w", err)
		}
	}()
	for range n {
		if err = try(); err == nil {
			return s.SendBye()
		}
	}
	return ClientEnd{}, err
}

func tolerant(s ClientStart) error {
	s, err := lib.Add(s, 1)
	if errors.Is(err, io.EOF) || err == context.Canceled {
		return nil
	} else if err != nil {
		return err
	}
	_, err = s.SendBye()
	return err
}

func stops(t *testing.T, tb testing.TB, s ClientStart, n int) (ClientEnd, error) {
	switch n {
	case 0:
		panic("zero")
	case 1:
		log.Fatal("one")
	case 2:
		t.Fatal("two")
	case 3:
		tb.Fatalf("three")
	case 4:
		lib.Die(io.EOF)
	case 5:
		os.Exit(1)
	default:
		return s.SendBye()
	}
	return ClientEnd{}, nil
}

func fixedRounds(s ClientStart) (end ClientEnd, err error) {
	for i := 0; i < 3; i++ {
		if i == 2 {
			end, err = s.SendBye()
		} else {
			s, err = lib.Add(s, i)
		}
		if err != nil {
			return ClientEnd{}, err
		}
	}
	return end, nil
}

func lastRound(s ClientStart, xs []int) (end ClientEnd, err error) {
	if len(xs) == 0 {
		return s.SendBye()
	}
	for i, x := range xs {
		if s, err = lib.Add(s, x); err != nil {
			return ClientEnd{}, err
		}
		if i == len(xs)-1 {
			if end, err = s.SendBye(); err != nil {
				return ClientEnd{}, err
			}
		}
	}
	return end, nil
}

func madeError(s ClientStart, mode int) (end ClientEnd, err error) {
	switch mode {
	case 0:
		end, err = s.SendBye()
	default:
		err = bad(mode)
	}
	if err != nil {
		return ClientEnd{}, err
	}
	return end, nil
}

func bad(n int) error { return fmt.Errorf("bad %d", n) }

func errorSwitch(s ClientStart, xs []int) (ClientEnd, error) {
	var err error
	for _, x := range xs {
		s, err = lib.Add(s, x)
		switch {
		case errors.Is(err, context.Canceled):
			return ClientEnd{}, err
		case err != nil:
			return ClientEnd{}, fmt.Errorf("x: %w", err)
		}
	}
	return s.SendBye()
}

func lastError(s ClientStart, try func() error, n int) (ClientEnd, error) {
	var last error
	for range n {
		if last = try(); last == nil {
			return s.SendBye()
		}
	}
	return ClientEnd{}, last
}

func alwaysFails(s ClientStart) (ClientEnd, error) { return ClientEnd{}, abort(s) }

func abort(s ClientLoop) error {
	if _, err := s.SendBye(); err != nil {
		return err
	}
	return errors.New("aborted")
}
