package faulty

import (
	"slices"
	"sync"

	. "example.com/m/api"
	"example.com/m/lib"
)

func twice(s ClientStart) (ClientEnd, error) {
	if _, err := s.SendAdd(1, 2); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "state ClientLoop is used twice: it is used by SendBye after it was spent"
}

func throughCopy(s ClientStart) (ClientEnd, error) {
	t := s
	if _, err := s.SendBye(); err != nil {
		return ClientEnd{}, err
	}
	return t.SendBye() // want "used twice"
}

func roundLoop(s ClientStart) error {
	for {
		asked, err := s.SendAdd(1, 2) // want "used twice: it is used by SendAdd each time this code runs"
		if err != nil {
			return err
		}
		_, s, err := asked.RecvSum() // a new s
		if err != nil {
			return err
		}
		lib.Log(s)
	}
}

func onOneBranch(s ClientStart, more bool) (end ClientEnd, err error) {
	if more {
		if end, err = s.SendBye(); err != nil {
			return end, err
		}
	}
	return s.SendBye() // want "used twice"
}

func retry(s ClientStart) (ClientEnd, error) {
	end, err := s.SendBye()
	if err != nil {
		return s.SendBye() // want "used twice"
	}
	return end, nil
}

func afterHelpers(s ClientStart, n int) (ClientEnd, error) {
	var err error
	switch n {
	case 0:
		if _, err = lib.Add(s, 1); err == nil {
			return s.SendBye() // want "used twice"
		}
	case 1:
		if _, err = lib.AddAll(s, nil); err == nil {
			return lib.Closer{}.Close(s) // want "it is passed to Close after it was spent"
		}
	default:
		if _, err = lib.AddPositive(s, n); err == nil {
			return s.SendBye() // want "used twice"
		}
	}
	return ClientEnd{}, err
}

func throughGeneric(s ClientStart) (ClientEnd, error) {
	asked := lib.Must(s.SendAdd(1, 2))
	if _, _, err := asked.RecvSum(); err != nil {
		return ClientEnd{}, err
	}
	_, s, err := asked.RecvSum() // want "used twice"
	if err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye()
}

func closureTwice(s ClientStart) (ClientEnd, error) {
	bye := func() (ClientEnd, error) { return s.SendBye() }
	if _, err := bye(); err != nil {
		return ClientEnd{}, err
	}
	return bye() // want "it is used by bye after it was spent"
}

func methodValue(s ClientStart) (ClientEnd, error) {
	bye := s.SendBye
	if _, err := bye(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "used twice"
}

func goroutineAndParent(s ClientStart, errs chan error) (ClientEnd, error) {
	go func() {
		_, err := s.SendBye()
		errs <- err
	}()
	return s.SendBye() // want "used twice"
}

func manyGoroutines(s ClientStart, errs chan error) {
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			_, err := s.SendBye() // want "each time this code runs"
			errs <- err
		})
	}
	group.Wait()
}

func deferredToo(s ClientStart, errs chan error) (ClientEnd, error) {
	defer func() {
		_, err := s.SendBye() // want "used twice"
		errs <- err
	}()
	return s.SendBye()
}

func afterChannel(s ClientStart, states chan ClientLoop) (ClientEnd, error) {
	states <- s
	return s.SendBye() // want "used twice"
}

func roundIterator(s ClientStart, xs []int) error {
	for x := range slices.Values(xs) {
		if _, err := s.SendAdd(x, x); err != nil { // want "each time this code runs"
			return err
		}
	}
	return nil
}

func nextTwice(m ServerLoopAdd) (ServerLoop, error) {
	if _, err := m.Next.SendSum(1); err != nil {
		return ServerLoop{}, err
	}
	return m.Next.SendSum(2) // want "state ServerLoopAfterAdd is used twice"
}

func staleInHandler(s ClientStart) (ClientEnd, error) {
	tried, err := s.SendTry()
	if err != nil {
		return ClientEnd{}, err
	}
	return MatchClientLoopAfterTry(tried,
		func(ClientLoopAfterTryAgain) (ClientEnd, error) { return s.SendBye() }, // want "used twice" "dropped"
		func(m ClientLoopAfterTryEnough) (ClientEnd, error) { return m.Next, nil },
	)
}

func returnsSpent(s ClientLoop) (ClientLoop, error) {
	if _, err := lib.Add(s, 1); err != nil {
		return s, err
	}
	return s, nil // want "used twice: it is returned after it was spent"
}

type conn struct{ state ClientLoop }

func (c *conn) inField() (ClientEnd, error) {
	if _, err := c.state.SendBye(); err != nil {
		return ClientEnd{}, err
	}
	return c.state.SendBye() // want "used twice"
}

func family(s BossStart) (BossEnd, error) {
	one := func(int) int { return 1 }
	if _, err := s.Send(one); err != nil {
		return BossEnd{}, err
	}
	sent, err := s.Send(one) // want "used twice"
	if err != nil {
		return BossEnd{}, err
	}
	_, end, err := sent.RecvDone()
	return end, err
}

func throughPointer(s ClientStart) (ClientEnd, error) {
	p := &s
	if _, err := p.SendBye(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "used twice"
}

func throughStruct(s ClientStart) (ClientEnd, error) {
	h := struct{ s ClientLoop }{s}
	if _, err := h.s.SendBye(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "used twice"
}

func throughIdentity(s ClientStart) (ClientEnd, error) {
	t := id(s)
	if _, err := t.SendBye(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "used twice"
}

func id(s ClientLoop) ClientLoop { return s }

func serverForgetsToAssign(s ServerStart) (ServerEnd, error) {
	for {
		msg, err := s.Recv() // want "each time this code runs"
		if err != nil {
			return ServerEnd{}, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			if _, err := m.Next.SendSum(1); err != nil {
				return ServerEnd{}, err
			}
		case ServerLoopTry:
			return m.Next.SendEnough()
		case ServerLoopBye:
			return m.Next, nil
		}
	}
}
