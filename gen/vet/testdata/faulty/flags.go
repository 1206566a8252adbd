package faulty

import (
	. "example.com/m/api"
)

type server struct{ done bool }

func (v *server) oneCaseForgets(s ServerStart) (end ServerEnd, err error) {
	for !v.done {
		msg, err := s.Recv() // want "each time this code runs"
		if err != nil {
			return ServerEnd{}, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			_, err = m.Next.SendSum(1)
		case ServerLoopTry:
			s, err = m.Next.SendAgain()
		case ServerLoopBye:
			end, v.done = m.Next, true
		}
		if err != nil {
			return ServerEnd{}, err
		}
	}
	return end, nil
}

func handlersNeverAssign(s ServerStart) (end ServerEnd, err error) {
	for done := false; !done; {
		_, err := MatchServerLoop(s, // want "each time this code runs"
			func(m ServerLoopAdd) (any, error) { return m.Next.SendSum(1) },
			func(m ServerLoopTry) (any, error) { return m.Next.SendAgain() },
			func(m ServerLoopBye) (any, error) { end, done = m.Next, true; return nil, nil },
		)
		if err != nil {
			return ServerEnd{}, err
		}
	}
	return end, nil
}

func (v *server) forgedBehindFlag(s ClientStart) (ClientEnd, error) {
	if v.done {
		return ClientEnd{}, nil // want "forged"
	}
	return s.SendBye()
}

func (v *server) flagDoesNotStopLoop(s ServerStart) (ServerEnd, error) {
	return LoopServerLoop(s,
		func(m ServerLoopAdd) (ServerLoop, error) { v.done = true; return ServerLoop{}, nil }, // want "forged state ServerLoop"
		nil,
		func(m ServerLoopBye) (ServerEnd, error) { v.done = true; return ServerEnd{}, nil }, // want "forged state ServerEnd"
	)
}
