package correct

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"slices"

	. "example.com/m/api"
	"example.com/m/lib"
)

var errNegative = errors.New("negative")

func bestEffort(s ClientStart, load func() error, mode int) (ClientEnd, error) {
	if err := load(); err != nil {
		_, _ = s.SendBye()
		return ClientEnd{}, fmt.Errorf("load: %w", err)
	}
	switch mode {
	case 0:
		s.SendBye()
		return ClientEnd{}, errNegative
	case 1:
		_, _ = s.SendBye()
		return ClientEnd{}, bad(mode)
	case 2:
		s, _ = lib.Add(s, 0)
		_, _ = s.SendBye()
		return ClientEnd{}, errors.New("two moves")
	case 3:
		_, _ = s.SendBye()
		log.Fatal("three")
	case 4:
		end, _ := s.SendBye()
		return end, errNegative
	}
	return s.SendBye()
}

func giveUp(s ClientLoop, cause error) error {
	_, _ = s.SendBye()
	return cause
}

func bestEffortWhenCancelled(ctx context.Context, s ClientStart, xs chan int) (ClientEnd, error) {
	select {
	case <-ctx.Done():
		_, _ = s.SendBye()
		return ClientEnd{}, ctx.Err()
	case <-xs:
		return ClientEnd{}, giveUp(s, io.EOF)
	}
}

func bestEffortInIterator(s ClientStart, xs []int) (ClientEnd, error) {
	for x := range slices.Values(xs) {
		if x < 0 {
			_, _ = s.SendBye()
			return ClientEnd{}, errNegative
		}
	}
	return s.SendBye()
}

func bestEffortInDefer(s ClientStart, load func() error) (_ ClientEnd, err error) {
	defer func() {
		if err != nil {
			_, _ = s.SendBye()
		}
	}()
	if err := load(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye()
}

func testedScanner(s ClientStart, sc *bufio.Scanner, mode int) (ClientEnd, error) {
	switch {
	case mode == 0 && sc.Err() != nil:
		return ClientEnd{}, sc.Err()
	case mode == 1 && sc.Err() == bufio.ErrTooLong:
		return ClientEnd{}, sc.Err()
	case mode == 2:
		return ClientEnd{}, cmp.Or(sc.Err(), io.ErrUnexpectedEOF)
	case mode == 3:
		err := sc.Err()
		if err == nil {
			err = io.ErrUnexpectedEOF
		}
		return ClientEnd{}, err
	case mode == 4:
		return ClientEnd{}, http.ListenAndServe("", nil)
	}
	if err := sc.Err(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye()
}

func realEndWithClose(s ClientStart, file io.Closer) (ClientEnd, error) {
	end, err := s.SendBye()
	if err != nil {
		return ClientEnd{}, err
	}
	return end, file.Close()
}

func ignoreComments(s ClientStart) (ClientEnd, error) {
	s.SendBye() //mpstgen:ignore a test of the runtime needs this fault
	//mpstgen:ignore so does this,
	// and its reason goes on
	return s.SendBye()
}
