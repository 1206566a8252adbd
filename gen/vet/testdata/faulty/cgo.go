package faulty

// static int one(void) { return 1; }
import "C"

import . "example.com/m/api"

func withCgo(s ClientStart) (ClientEnd, error) {
	if _, err := s.SendAdd(int(C.one()), 2); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "used twice"
}
