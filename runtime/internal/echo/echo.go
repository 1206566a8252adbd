// Package echo is a protocol of two roles, for testing transports.
package echo

import (
	"context"
	"fmt"
	"math/big"
	"time"
)

//go:generate go tool mpstgen echo.mpst

// A Cargo has a field of each kind that codecs are known to damage.
type Cargo struct {
	Times      []time.Time
	Nil, Empty []int
	Text       string
	List       []int
	Table      map[int]string
	Integer    *big.Int
	Fraction   *big.Rat
	Real       float64
	Hidden     int `json:"-"`
	Next       *Cargo
}

// Server answers Ask(n) with n+1, sends blobs and cargoes back, and wants its
// notes to count up from 0.
func Server(_ context.Context, s ServerStart) (ServerEnd, error) {
	notes := 0
	return LoopServerLoop(s,
		func(m ServerLoopAsk) (ServerLoop, error) { return m.Next.SendReply(m.N + 1) },
		func(m ServerLoopNote) (ServerLoop, error) {
			if m.N != notes {
				return m.Next, fmt.Errorf("got note %d, want %d", m.N, notes)
			}
			notes++
			return m.Next, nil
		},
		func(m ServerLoopBlob) (ServerLoop, error) { return m.Next.SendBlob(m.Data) },
		func(m ServerLoopShip) (ServerLoop, error) { return m.Next.SendShip(m.Cargo) },
		func(m ServerLoopBye) (ServerEnd, error) { return m.Next, nil },
	)
}

// Ask makes one request, and checks its reply.
func Ask(s ClientLoop, n int) (ClientLoop, error) {
	asked, err := s.SendAsk(n)
	if err != nil {
		return s, err
	}
	reply, s, err := asked.RecvReply()
	if err == nil && reply != n+1 {
		err = fmt.Errorf("got reply %d to %d", reply, n)
	}
	return s, err
}

// Client returns a client that takes each of the turns, and says Bye.
func Client(turns ...func(ClientLoop) (ClientLoop, error)) func(context.Context, ClientStart) (ClientEnd, error) {
	return func(_ context.Context, s ClientStart) (_ ClientEnd, err error) {
		for _, turn := range turns {
			if s, err = turn(s); err != nil {
				return ClientEnd{}, err
			}
		}
		return s.SendBye()
	}
}

// Asks is a turn of Client that makes so many requests.
func Asks(count int) func(ClientLoop) (ClientLoop, error) {
	return func(s ClientLoop) (_ ClientLoop, err error) {
		for n := 0; n < count && err == nil; n++ {
			s, err = Ask(s, n)
		}
		return s, err
	}
}

// Notes is a turn of Client that sends the notes numbered from up to, and not
// including, to.
func Notes(from, to int) func(ClientLoop) (ClientLoop, error) {
	return func(s ClientLoop) (_ ClientLoop, err error) {
		for n := from; n < to && err == nil; n++ {
			s, err = s.SendNote(n)
		}
		return s, err
	}
}

// Blob is a turn of Client that sends so many bytes, and checks that they come back.
func Blob(size int) func(ClientLoop) (ClientLoop, error) {
	return func(s ClientLoop) (ClientLoop, error) {
		want := make([]byte, size)
		for i := range want {
			want[i] = byte(i % 251)
		}
		sent, err := s.SendBlob(want)
		if err != nil {
			return s, err
		}
		got, s, err := sent.RecvBlob()
		if err == nil && string(got) != string(want) {
			err = fmt.Errorf("a blob of %d bytes came back changed, with %d", size, len(got))
		}
		return s, err
	}
}

// Do is a turn of Client that calls f, and makes no move.
func Do(f func()) func(ClientLoop) (ClientLoop, error) {
	return func(s ClientLoop) (ClientLoop, error) {
		f()
		return s, nil
	}
}
