package faulty

import (
	"fmt"

	. "example.com/m/api"
	"example.com/m/lib"
)

func discarded(s ClientStart) error {
	_, err := s.SendAdd(1, 2) // want "state ClientLoopAfterAdd is dropped: nothing keeps this result"
	return err
}

func earlyReturn(s ClientStart, tired bool) error {
	s, err := lib.Add(s, 1)
	if err != nil {
		return err
	}
	if tired {
		return nil // want "state ClientLoop is dropped on a path that returns no error"
	}
	_, err = s.SendBye()
	return err
}

func parameter(s ClientStart, tired bool) error {
	if tired {
		return nil // want "state ClientLoop is dropped"
	}
	_, err := s.SendBye()
	return err
}

func onlyLent(s ClientStart) error {
	s, err := lib.Add(s, 1)
	if err != nil {
		return err
	}
	lib.Log(s)
	fmt.Println(s)
	return nil // want "dropped"
}

func noErrorResult(s ClientStart) {
	s, err := lib.Add(s, 1)
	if err != nil {
		panic(err)
	}
	lib.Log(s)
} // want "dropped"

func inHandlers(s ServerLoop) (int, error) {
	return MatchServerLoop(s, // want "dropped by the handler Peek"
		lib.Peek,
		func(ServerLoopTry) (int, error) { return 0, nil }, // want "state ServerLoopAfterTry is dropped"
		func(ServerLoopBye) (int, error) { return 0, nil },
	)
}

func inCase(s ServerLoop) error {
	msg, err := s.Recv()
	if err != nil {
		return err
	}
	switch m := msg.(type) {
	case ServerLoopAdd:
		return nil // want "state ServerLoopAfterAdd is dropped"
	case ServerLoopTry:
		_, err = m.Next.SendEnough()
	case ServerLoopBye:
	}
	return err
}

func besideFlag(s ClientStart) (bool, error) {
	a, err := s.SendAdd(1, 2)
	if err != nil {
		return false, err
	}
	n, _, err := a.RecvSum() // want "dropped"
	return n > 0, err
}
