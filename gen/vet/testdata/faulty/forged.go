package faulty

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/mpstgen/mpstgen/runtime/session"

	. "example.com/m/api"
	"example.com/m/lib"
)

func idle(ctx context.Context, s ClientStart) (ClientEnd, error) {
	return ClientEnd{}, nil // want "forged state ClientEnd is returned with a nil error, and state ClientLoop is dropped"
}

func ownEnd(s ClientStart) (ClientEnd, error) {
	_, err := s.SendBye()
	return ClientEnd{}, err // want "forged state ClientEnd is returned with a nil error: only a move"
}

func namedResults(s ClientStart, tired bool) (end ClientEnd, err error) {
	defer println("done")
	if tired {
		return // want "forged"
	}
	return s.SendBye()
}

// Neither closure can turn this nil into an error.
func behindWrappers(s ClientStart, tired bool) (end ClientEnd, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v", value)
		}
	}()
	defer func() {
		if err == nil {
			return
		}
		err = fmt.Errorf("client: %w", err)
	}()
	if tired {
		return ClientEnd{}, nil // want "forged state ClientEnd is returned with a nil error, and state ClientLoop is dropped"
	}
	return s.SendBye()
}

func swallowed(s ClientStart) (ClientEnd, error) {
	end, err := s.SendBye()
	if err != nil {
		return ClientEnd{}, nil // want "forged"
	}
	return end, nil
}

func wrongError(s ClientStart, tired bool) (ClientEnd, error) {
	s, err := lib.Add(s, 1)
	if err != nil || tired {
		return ClientEnd{}, err // want "forged"
	}
	return s.SendBye()
}

func fromHelper() (ClientEnd, error) { return lib.Zero(), nil } // want "forged"

func inStep(ServerLoopTry) (session.Step[ServerLoop, ServerEnd], error) {
	return session.Break[ServerLoop](ServerEnd{}), nil // want "forged state ServerEnd"
}

func moveFromZero() (ClientEnd, error) {
	var s ClientLoop
	return s.SendBye() // want "forged state ClientLoop is used by SendBye"
}

var literal = func(WorkerStart) (WorkerEnd, error) { return *new(WorkerEnd), nil } // want "forged"

func endOfInput(s ClientStart, sc *bufio.Scanner) (ClientEnd, error) {
	for sc.Scan() {
		if sc.Text() == "q" {
			return s.SendBye()
		}
	}
	return ClientEnd{}, sc.Err() // want "forged state ClientEnd is returned with the error from Err, which may be nil, and state ClientLoop is dropped"
}

func closesInstead(s ClientStart, file io.Closer) (end ClientEnd, err error) {
	if _, err := s.SendBye(); err != nil {
		return ClientEnd{}, err
	}
	err = file.Close()
	return // want "the error from Close, which may be nil: only a move"
}
