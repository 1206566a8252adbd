// Package lib has helpers that the other packages know only by their facts.
package lib

import (
	"errors"
	"log"

	"example.com/m/api"
)

func Add(s api.ClientLoop, x int) (api.ClientLoop, error) { // want Add:"spends 0"
	asked, err := s.SendAdd(x, x)
	if err != nil {
		return api.ClientLoop{}, err
	}
	_, s, err = asked.RecvSum()
	return s, err
}

func AddAll(s api.ClientLoop, xs []int) (api.ClientLoop, error) { // want AddAll:"spends 0"
	if len(xs) == 0 {
		return s, nil
	}
	s, err := Add(s, xs[0])
	if err != nil {
		return s, err
	}
	return AddAll(s, xs[1:])
}

func AddPositive(s api.ClientLoop, x int) (api.ClientLoop, error) { // want AddPositive:"spends 0"
	if x <= 0 {
		return api.ClientLoop{}, errors.New("not positive")
	}
	return Add(s, x)
}

func Log(s api.ClientLoop) { log.Printf("at %T", s) } // want Log:"borrows 0"

func Zero() api.ClientEnd { return api.ClientEnd{} } // want Zero:"forges"

func Peek(m api.ServerLoopAdd) (int, error) { return m.X, nil } // want Peek:"borrows 0"

type Closer struct{}

func (Closer) Close(s api.ClientLoop) (api.ClientEnd, error) { return s.SendBye() } // want Close:"spends 1"

func Die(err error) { log.Fatal(err) }

func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type Conn struct{ state api.ClientLoop }

func NewConn(s api.ClientLoop) *Conn { return &Conn{s} }

func (c *Conn) Add(x int) (err error) { // want Add:"spends within 0"
	c.state, err = Add(c.state, x)
	return err
}

func (c *Conn) Close() (api.ClientEnd, error) { return c.state.SendBye() } // want Close:"spends within 0"
