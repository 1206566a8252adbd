package faulty

import (
	"log"
	"sync"

	. "example.com/m/api"
	"example.com/m/lib"
)

// Nothing assigns the state of a forgetful.
type forgetful struct {
	mu    sync.Mutex
	state ClientLoop
}

func (f *forgetful) bye() (ClientEnd, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.state.SendBye()
}

func methodTwice(s ClientStart) (ClientEnd, error) {
	f := &forgetful{state: s}
	if _, err := f.bye(); err != nil {
		return ClientEnd{}, err
	}
	return f.bye() // want "state ClientLoop is used twice: it is used by bye after it was spent"
}

func methodThenVariable(s ClientStart) (ClientEnd, error) {
	f := forgetful{state: s}
	if _, err := f.bye(); err != nil {
		return ClientEnd{}, err
	}
	return s.SendBye() // want "used twice"
}

type outer struct{ inner *forgetful }

func (o *outer) nested() (ClientEnd, error) {
	if _, err := o.inner.bye(); err != nil {
		return ClientEnd{}, err
	}
	return o.inner.bye() // want "used twice"
}

type client struct {
	state ClientLoop
	sums  int
	end   ClientEnd
}

func (c *client) add() (err error) {
	c.state, err = lib.Add(c.state, 1)
	return err
}

func (c *client) addAndForget() error {
	log.Print("adding")
	_, err := lib.Add(c.state, 1) // want "dropped"
	c.sums++
	return err
}

func (c *client) bye() (err error) {
	c.end, err = c.state.SendBye()
	return err
}

func methodInLoop(c *client, xs []int) error {
	for range xs {
		if err := c.addAndForget(); err != nil { // want "used by addAndForget each time this code runs"
			return err
		}
	}
	return c.bye() // want "used twice"
}

func (c *client) afterBye() error {
	if err := c.bye(); err != nil {
		return err
	}
	lib.Log(c.state)
	return c.add() // want "used by add after it was spent"
}

func (c *client) fieldAfterHelper() (ClientEnd, error) {
	if _, err := lib.Add(c.state, 1); err != nil {
		return ClientEnd{}, err
	}
	return c.state.SendBye() // want "used twice"
}

type embedding struct{ ClientLoop }

func (e embedding) bye() (ClientEnd, error) { return e.SendBye() }

func valueReceiver(s ClientStart) (ClientEnd, error) {
	e := embedding{s}
	if _, err := e.bye(); err != nil {
		return ClientEnd{}, err
	}
	return e.bye() // want "used twice"
}

func otherPackage(s ClientStart) (ClientEnd, error) {
	c := lib.NewConn(s)
	if _, err := c.Close(); err != nil {
		return ClientEnd{}, err
	}
	return c.Close() // want "used twice"
}

func goroutinesAssign(s ClientStart, xs []int, errs chan error) (ClientEnd, error) {
	var group sync.WaitGroup
	for _, x := range xs {
		group.Go(func() {
			var err error
			s, err = lib.Add(s, x) // want "each time this code runs"
			errs <- err
		})
	}
	group.Wait()
	return s.SendBye()
}

func goStatementsAssign(s ClientStart, xs []int, errs chan error) {
	var group sync.WaitGroup
	for _, x := range xs {
		group.Add(1)
		go func() {
			defer group.Done()
			next, err := lib.Add(s, x) // want "each time this code runs"
			if err != nil {
				errs <- err
				return
			}
			s = next
		}()
	}
	group.Wait()
}

func goroutinesShareField(c *client, xs []int, errs chan error) {
	var group sync.WaitGroup
	for range xs {
		group.Go(func() { errs <- c.add() }) // want "each time this code runs"
	}
	group.Wait()
}

func goroutinesLockButForget(s ClientStart, xs []int, errs chan error) {
	var group sync.WaitGroup
	var mu sync.Mutex
	for i := 0; i < len(xs); i++ {
		group.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			next, err := lib.Add(s, xs[i]) // want "each time this code runs"
			if err != nil {
				errs <- err
				return
			}
			_, err = next.SendBye()
			errs <- err
		})
	}
	group.Wait()
}

func goroutinesSetFlag(s ClientStart, xs []int) (failed bool) {
	var group sync.WaitGroup
	for range xs {
		group.Go(func() {
			if _, err := s.SendBye(); err != nil { // want "each time this code runs"
				failed = true
			}
		})
	}
	group.Wait()
	return failed
}
