package correct

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/mpstgen/mpstgen/runtime/session"

	. "example.com/m/api"
	"example.com/m/lib"
)

func helpers(s ClientStart) (ClientEnd, error) {
	lib.Log(s)
	next, err := lib.AddPositive(s, 1)
	if err != nil {
		return s.SendBye() // the helper may have failed before it moved
	}
	return lib.Closer{}.Close(lib.Must(lib.AddAll(next, nil)))
}

func maybeBye(s ClientStart, tired bool) (end ClientEnd, done bool, err error) {
	if !tired {
		return ClientEnd{}, false, nil
	}
	end, err = s.SendBye()
	return end, true, err
}

func optional(s ClientStart) (ClientEnd, error) {
	if end, done, err := maybeBye(s, false); done || err != nil {
		return end, err
	}
	return s.SendBye()
}

func goroutine(ctx context.Context, s ClientStart) (end ClientEnd, err error) {
	var group sync.WaitGroup
	group.Go(func() { end, err = s.SendBye() })
	group.Wait()
	return end, err
}

func produce(ctx context.Context, s ClientStart, jobs chan int, out chan ClientLoop, errs chan error) {
	s, err := lib.Add(s, 1)
	if err != nil {
		errs <- err
		return
	}
	select {
	case <-ctx.Done():
	case x := <-jobs:
		if x < 0 {
			errs <- fmt.Errorf("negative")
			return
		}
		out <- s
	}
}

func channel(ctx context.Context, s ClientStart) (ClientEnd, error) {
	out, errs := make(chan ClientLoop), make(chan error)
	go produce(ctx, s, nil, out, errs)
	select {
	case s = <-out:
		return s.SendBye()
	case err := <-errs:
		return ClientEnd{}, err
	}
}

func closure(s ClientStart) (ClientEnd, error) {
	add := func(x int) (err error) {
		s, err = lib.Add(s, x)
		return err
	}
	for x := range 3 {
		if err := add(x); err != nil {
			return ClientEnd{}, err
		}
	}
	return s.SendBye()
}

func oneOfTwo(s ClientStart, pick func(a, b func() (ClientEnd, error)) (ClientEnd, error)) (ClientEnd, error) {
	return pick(func() (ClientEnd, error) { return s.SendBye() }, func() (ClientEnd, error) { return s.SendBye() })
}

type conn struct{ state ClientLoop }

func (c *conn) add() (err error) {
	c.state, err = lib.Add(c.state, 1)
	return err
}

func inStruct(s ClientStart) (ClientEnd, error) {
	c := conn{s}
	for range 2 {
		if err := c.add(); err != nil {
			return ClientEnd{}, err
		}
	}
	return c.state.SendBye()
}

type result struct {
	state ClientLoop
	err   error
}

func inResult(s ClientStart, out chan result) {
	var r result
	r.state, r.err = lib.Add(s, 1)
	out <- r
}

func byPointer(s *ClientLoop) (err error) {
	*s, err = lib.Add(*s, 1)
	return err
}

func pointerAndSlice(s ClientStart, all *[]ClientLoop) error {
	if err := byPointer(&s); err != nil {
		return err
	}
	next, err := lib.Add(s, 1)
	*all = append(*all, next)
	return err
}

func handlers(ctx context.Context, s ServerStart) (ServerEnd, error) {
	return LoopServerLoop(s,
		func(m ServerLoopAdd) (ServerLoop, error) { return m.Next.SendSum(m.X + m.Y) },
		func(m ServerLoopTry) (session.Step[ServerLoop, ServerEnd], error) {
			if ctx.Err() != nil {
				end, err := m.Next.SendEnough()
				return session.Break[ServerLoop](end), err
			}
			next, err := m.Next.SendAgain()
			return session.Continue[ServerEnd](next), err
		},
		func(m ServerLoopBye) (ServerEnd, error) { return m.Next, nil },
	)
}

func handlersAssign(s ServerStart) (end ServerEnd, err error) {
	for done := false; !done && err == nil; {
		done, err = MatchServerLoop(s,
			func(m ServerLoopAdd) (_ bool, err error) { s, err = m.Next.SendSum(1); return false, err },
			func(m ServerLoopTry) (_ bool, err error) { s, err = m.Next.SendAgain(); return false, err },
			func(m ServerLoopBye) (bool, error) { end = m.Next; return true, nil },
		)
	}
	return end, err
}

func isBye(msg OneOfServerLoop) bool {
	switch msg.(type) {
	case ServerLoopBye:
		return true
	}
	return false
}

func splitSwitch(s ServerStart) (ServerEnd, error) {
	for {
		msg, err := s.Recv()
		if err != nil {
			return ServerEnd{}, err
		}
		fmt.Println(isBye(msg))
		switch m := msg.(type) {
		case ServerLoopBye:
			return m.Next, nil
		default:
			if s, err = answer(m); err != nil {
				return ServerEnd{}, err
			}
		}
	}
}

func answer(msg OneOfServerLoop) (ServerLoop, error) {
	switch m := msg.(type) {
	case ServerLoopAdd:
		return m.Next.SendSum(1)
	case ServerLoopTry:
		return m.Next.SendAgain()
	}
	panic("unreachable")
}

func assertions(s ClientLoopAfterTry) (ClientEnd, error) {
	msg, err := s.Recv()
	if err != nil {
		return ClientEnd{}, err
	}
	switch m := msg.(type) {
	case ClientLoopAfterTryAgain:
		return m.Next.SendBye()
	}
	return msg.(ClientLoopAfterTryEnough).Next, nil
}

func exhaustive(s ClientLoopAfterTry) (ClientEnd, error) {
	msg, err := s.Recv()
	switch m := msg.(type) {
	case nil:
		return ClientEnd{}, err
	case ClientLoopAfterTryAgain:
		return m.Next.SendBye()
	case ClientLoopAfterTryEnough:
		return m.Next, nil
	}
	return ClientEnd{}, nil
}

func endByPointer(s ServerStart) (ServerEnd, error) {
	for {
		next, end, err := one(s)
		if err != nil {
			return ServerEnd{}, err
		}
		if end != nil {
			return *end, nil
		}
		s = next
	}
}

func one(s ServerLoop) (ServerLoop, *ServerEnd, error) {
	msg, err := s.Recv()
	if err != nil {
		return ServerLoop{}, nil, err
	}
	switch m := msg.(type) {
	case ServerLoopAdd:
		n, err := m.Next.SendSum(1)
		return n, nil, err
	case ServerLoopTry:
		n, err := m.Next.SendAgain()
		return n, nil, err
	case ServerLoopBye:
		return ServerLoop{}, &m.Next, nil
	}
	return ServerLoop{}, nil, errors.New("?")
}

func fallBack(s ClientStart, x int) (ClientLoop, error) {
	next, err := lib.AddPositive(s, x)
	if err != nil {
		return s, nil
	}
	return next, nil
}

func closureSetsFlag(s ClientStart, c bool) (ClientEnd, error) {
	used := false
	f := func() (ClientEnd, error) { used = true; return s.SendBye() }
	var end ClientEnd
	var err error
	if c {
		end, err = f()
	}
	if !used {
		end, err = s.SendBye()
	}
	return end, err
}
