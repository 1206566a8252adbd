package faulty

import (
	"fmt"

	. "example.com/m/api"
)

func omitsOne(s ServerStart) (ServerEnd, error) {
	for {
		msg, err := s.Recv()
		if err != nil {
			return ServerEnd{}, err
		}
		switch m := msg.(type) { // want "type switch on ServerLoop.Recv omits Try: add a case for ServerLoopTry"
		case ServerLoopAdd:
			if s, err = m.Next.SendSum(m.X + m.Y); err != nil {
				return ServerEnd{}, err
			}
		case ServerLoopBye:
			return m.Next, nil
		}
	}
}

func withDefault(s ServerStart) (ServerEnd, error) {
	msg, err := s.Recv()
	if err != nil {
		return ServerEnd{}, err
	}
	switch msg := msg.(type) { // want "omits Add, Try"
	case ServerLoopBye:
		return msg.Next, nil
	default:
		return ServerEnd{}, fmt.Errorf("unexpected %T", msg)
	}
}

func inHelper(msg OneOfClientLoopAfterTry) (ClientEnd, error) {
	switch m := msg.(type) { // want "omits Again"
	case ClientLoopAfterTryEnough:
		return m.Next, nil
	}
	panic(msg)
}
