package faulty

import (
	"log"

	. "example.com/m/api"
)

func logsButNeverStops(s ServerStart) (end ServerEnd, err error) {
	done := map[int]bool{}
	for {
		msg, err := s.Recv() // want "used twice"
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
			log.Print("bye", len(done))
		}
		if err != nil {
			return end, err
		}
	}
}
