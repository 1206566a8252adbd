package correct

import (
	"context"
	"sync"

	. "example.com/m/api"
)

func stoppedByMapEntry(s ServerStart) (end ServerEnd, err error) {
	done := map[int]bool{}
	for !done[0] {
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end, done[0] = m.Next, true
		}
		if err != nil {
			return end, err
		}
	}
	return end, nil
}

func stoppedByEmptyMap(s ServerStart) (end ServerEnd, err error) {
	open := map[int]bool{0: true}
	for len(open) > 0 {
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end = m.Next
			delete(open, 0)
		}
		if err != nil {
			return end, err
		}
	}
	return end, nil
}

func stoppedBySyncMap(s ServerStart) (end ServerEnd, err error) {
	var done sync.Map
	for {
		if _, ok := done.Load(0); ok {
			return end, nil
		}
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end = m.Next
			done.Store(0, true)
		}
		if err != nil {
			return end, err
		}
	}
}

func stoppedByElement(s ServerStart) (end ServerEnd, err error) {
	done := make([]bool, 1)
	for !done[0] {
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end, done[0] = m.Next, true
		}
		if err != nil {
			return end, err
		}
	}
	return end, nil
}

func stoppedByAppend(s ServerStart) (end ServerEnd, err error) {
	var ends []ServerEnd
	for len(ends) == 0 {
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			ends = append(ends, m.Next)
		}
		if err != nil {
			return end, err
		}
	}
	return ends[0], nil
}

func stoppedByChannel(s ServerStart) (end ServerEnd, err error) {
	done := make(chan struct{})
	for {
		select {
		case <-done:
			return end, nil
		default:
		}
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end = m.Next
			close(done)
		}
		if err != nil {
			return end, err
		}
	}
}

func stoppedByContext(s ServerStart) (end ServerEnd, err error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	for ctx.Err() == nil {
		msg, err := s.Recv()
		if err != nil {
			return end, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end = m.Next
			stop()
		}
		if err != nil {
			return end, err
		}
	}
	return end, nil
}

func stoppedByHandler(s ServerStart) (end ServerEnd, err error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	for ctx.Err() == nil {
		_, err := MatchServerLoop(s,
			func(m ServerLoopAdd) (_ int, err error) { s, err = m.Next.SendSum(1); return },
			func(m ServerLoopTry) (_ int, err error) { s, err = m.Next.SendAgain(); return },
			func(m ServerLoopBye) (int, error) { end = m.Next; stop(); return 0, nil },
		)
		if err != nil {
			return ServerEnd{}, err
		}
	}
	return end, nil
}
