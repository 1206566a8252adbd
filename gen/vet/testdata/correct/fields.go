package correct

import (
	"sync"

	. "example.com/m/api"
	"example.com/m/lib"
)

type client struct {
	mu     sync.Mutex
	state  ClientLoop
	closed bool
}

func (c *client) set(s ClientLoop) { c.state = s }

func (c *client) add() error {
	next, err := lib.Add(c.state, 1)
	c.set(next)
	return err
}

func (c *client) addLocked() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.add()
}

func (c *client) peek() (ClientLoop, error) { return lib.Add(c.state, 1) }

func (c *client) bye() (ClientEnd, error) { return c.state.SendBye() }

func (c *client) close() error {
	if c.closed {
		return nil
	}
	c.closed = true
	_, err := c.bye()
	return err
}

func (c *client) closeOnce() error {
	if c.closed {
		return errNegative
	}
	c.closed = true
	_, err := c.bye()
	return err
}

func secondCloseFails(c *client) bool { return c.closeOnce() == nil && c.closeOnce() != nil }

func methodsReplaceState(s ClientStart) (ClientEnd, error) {
	c := &client{state: s}
	for range 2 {
		if err := c.add(); err != nil {
			return ClientEnd{}, err
		}
	}
	next, err := c.peek()
	if err != nil {
		return ClientEnd{}, err
	}
	alias := pointerTo(c)
	(*alias).state = next
	return c.bye()
}

func closesTwice(c *client) error {
	defer c.close()
	if err := c.close(); err != nil {
		return err
	}
	return c.close()
}

func otherPackage(s ClientStart) (ClientEnd, error) {
	c := lib.NewConn(s)
	for range 2 {
		if err := c.Add(1); err != nil {
			return ClientEnd{}, err
		}
	}
	return c.Close()
}

type immutable struct{ state ClientLoop }

func (v immutable) add() (immutable, error) {
	next, err := lib.Add(v.state, 1)
	return immutable{next}, err
}

func valueReceiver(s ClientStart) (_ ClientEnd, err error) {
	v := immutable{s}
	for range 2 {
		if v, err = v.add(); err != nil {
			return ClientEnd{}, err
		}
	}
	return v.state.SendBye()
}

type whole struct{ state ClientLoop }

func (w *whole) add() error {
	next, err := lib.Add(w.state, 1)
	*w = whole{next}
	return err
}

func replacedWhole(w *whole) (ClientEnd, error) {
	if err := w.add(); err != nil {
		return ClientEnd{}, err
	}
	return w.state.SendBye()
}

type link struct {
	state ClientLoop
	next  *link
}

func (l *link) bye() (ClientEnd, error) { return l.state.SendBye() }

func oneStateEach(first *link, all []*link, errs chan error) {
	var group sync.WaitGroup
	for l := first; l != nil; l = l.next {
		group.Go(func() {
			_, err := l.bye()
			errs <- err
		})
	}
	for _, l := range all {
		group.Go(func() {
			_, err := l.bye()
			errs <- err
		})
	}
	group.Wait()
}

func goroutinesTakeTurns(s ClientStart, c *client, errs chan error) (ClientEnd, error) {
	var group sync.WaitGroup
	var mu sync.Mutex
	for x := range 3 {
		group.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			var err error
			s, err = lib.Add(s, x)
			errs <- err
		})
		group.Go(func() { errs <- c.addLocked() })
	}
	group.Wait()
	return s.SendBye()
}

func goroutinesOneAtATime(s ClientStart) (_ ClientEnd, err error) {
	var group sync.WaitGroup
	for x := range 3 {
		group.Go(func() { s, err = lib.Add(s, x) })
		group.Wait()
		if err != nil {
			return ClientEnd{}, err
		}
	}
	return s.SendBye()
}
