package faulty

import (
	. "example.com/m/api"
	"example.com/m/lib"
)

func blank(s ClientStart) (ClientEnd, error) {
	s, _ = lib.Add(s, 1)  // want "the error from Add is ignored"
	end, _ := s.SendBye() // want "the error from SendBye is ignored"
	return end, nil
}

func statements(a, b, c ClientStart) {
	a.SendBye()       // want "ignored"
	go b.SendBye()    // want "ignored"
	defer c.SendBye() // want "ignored"
}

func overwritten(s ClientStart) (ClientEnd, error) {
	asked, err := s.SendAdd(1, 2) // want "the error from SendAdd is ignored"
	_, s, err = asked.RecvSum()
	if err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye()
}

func overwrittenResult(s ClientStart) (end ClientEnd, err error) {
	defer println("done")
	s, err = lib.Add(s, 1) // want "ignored"
	end, err = s.SendBye()
	return
}

func onlyLastRound(s ClientStart, c bool) (ClientEnd, error) {
	var err error
	for range 3 {
		s, err = lib.Add(s, 1) // want "ignored"
	}
	if err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye()
}

func beforeSuccess(s ClientStart, load func() error) error {
	_, _ = s.SendBye() // want "ignored"
	if err := load(); err != nil {
		return err
	}
	return nil
}

func forEver(states chan ClientLoop) {
	for {
		s := <-states
		_, _ = s.SendBye() // want "ignored"
	}
}

func commentsThatDoNotApply(a, b, c ClientStart) {
	//mpstgen:ignore
	a.SendBye() // want "ignored"
	b.SendBye() //mpstgen:ignore only this line
	c.SendBye() // want "ignored"
}
