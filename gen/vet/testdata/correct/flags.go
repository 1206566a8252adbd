package correct

import (
	"io"
	"sync"
	"sync/atomic"

	. "example.com/m/api"
	"example.com/m/lib"
)

func loopVariableSetByHandlers(s ServerStart) (ServerEnd, error) {
	var end ServerEnd
	for done := false; !done; {
		_, err := MatchServerLoop(s,
			func(m ServerLoopAdd) (_ struct{}, err error) { s, err = m.Next.SendSum(1); return },
			func(m ServerLoopTry) (_ struct{}, err error) { done = true; end, err = m.Next.SendEnough(); return },
			func(m ServerLoopBye) (struct{}, error) { end, done = m.Next, true; return struct{}{}, nil },
		)
		if err != nil {
			return ServerEnd{}, err
		}
	}
	return end, nil
}

func pointerSetByHandlers(s ServerStart) (ServerEnd, error) {
	var end *ServerEnd
	for end == nil {
		_, err := MatchServerLoop(s,
			func(m ServerLoopAdd) (_ int, err error) { s, err = m.Next.SendSum(1); return },
			func(m ServerLoopTry) (_ int, err error) { s, err = m.Next.SendAgain(); return },
			func(m ServerLoopBye) (int, error) { end = &m.Next; return 0, nil },
		)
		if err != nil {
			return ServerEnd{}, err
		}
	}
	return *end, nil
}

func pointerAfterBranch(s ClientStart, early bool) (ClientEnd, error) {
	var end *ClientEnd
	if early {
		e, err := s.SendBye()
		if err != nil {
			return e, err
		}
		end = &e
	}
	if end == nil {
		return s.SendBye()
	}
	return *end, nil
}

func pointerTo[T any](v T) *T { return &v }

func pointerInLoop(s ServerStart) (ServerEnd, error) {
	var end *ServerEnd
	for end == nil {
		msg, err := s.Recv()
		if err != nil {
			return ServerEnd{}, err
		}
		switch m := msg.(type) {
		case ServerLoopAdd:
			s, err = m.Next.SendSum(1)
		case ServerLoopTry:
			var e ServerEnd
			e, err = m.Next.SendEnough()
			end = pointerTo(e)
		case ServerLoopBye:
			end = &m.Next
		}
		if err != nil {
			return ServerEnd{}, err
		}
	}
	return *end, nil
}

type phase int

const (
	running phase = iota
	finished
)

type player struct {
	mu      sync.Mutex
	done    bool
	phase   phase
	left    int
	end     *ClientEnd
	stopped atomic.Bool
	next    func() int
	log     io.Writer
}

func (p *player) finish() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done = true
}

func (p *player) isDone() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.done
}

func (p *player) flagInField(s ClientStart) (end ClientEnd, err error) {
	for !p.done {
		if x := p.next(); x == 0 {
			p.done = true
			end, err = s.SendBye()
		} else {
			s, err = lib.Add(s, x)
		}
		if err != nil {
			return ClientEnd{}, err
		}
		p.log.Write(nil)
	}
	return end, nil
}

func (p *player) flagBehindMethods(s ClientStart) (end ClientEnd, err error) {
	for !p.isDone() && err == nil {
		if p.next() == 0 {
			end, err = s.SendBye()
			p.finish()
		}
	}
	return end, err
}

func (p *player) enumeration(s ClientStart) (end ClientEnd, err error) {
	for p.phase != finished {
		if x := p.next(); x == 0 {
			end, err = s.SendBye()
			p.phase = finished
		} else {
			s, err = lib.Add(s, x)
		}
		if err != nil {
			return ClientEnd{}, err
		}
	}
	return end, nil
}

func (p *player) countdown(s ClientStart) (end ClientEnd, err error) {
	for p.left > 0 && err == nil {
		if p.left--; p.left == 0 {
			end, err = s.SendBye()
		}
	}
	return end, err
}

func (p *player) pointerInField(s ClientStart) (ClientEnd, error) {
	for p.end == nil {
		var err error
		if x := p.next(); x == 0 {
			p.end = new(ClientEnd)
			*p.end, err = s.SendBye()
		} else {
			s, err = lib.Add(s, x)
		}
		if err != nil {
			return ClientEnd{}, err
		}
	}
	return *p.end, nil
}

func (p *player) atomicFlag(s ClientStart) (end ClientEnd, err error) {
	for !p.stopped.Load() {
		if x := p.next(); x == 0 {
			end, err = s.SendBye()
			p.stopped.Store(true)
		} else {
			s, err = lib.Add(s, x)
		}
		if err != nil {
			return ClientEnd{}, err
		}
	}
	return end, nil
}

func localStruct(s ClientStart, next func() int) (ClientEnd, error) {
	var progress struct {
		end  ClientEnd
		done bool
	}
	for !progress.done {
		var err error
		if x := next(); x == 0 {
			progress.end, err = s.SendBye()
			progress.done = true
		} else {
			s, err = lib.Add(s, x)
		}
		if err != nil {
			return ClientEnd{}, err
		}
	}
	return progress.end, nil
}

func flagByPointer(s ClientStart, done *bool, next func() int) (end ClientEnd, err error) {
	for !*done && err == nil {
		if next() == 0 {
			*done = true
			end, err = s.SendBye()
		}
		next()
	}
	return end, err
}

var over bool

func packageFlag(s ClientStart, next func() int) (end ClientEnd, err error) {
	stop := func() { over = true }
	for !over && err == nil {
		if next() == 0 {
			end, err = s.SendBye()
			stop()
		}
	}
	return end, err
}

func flagBehindClosures(s ClientStart, next func() int) (end ClientEnd, err error) {
	done := false
	stop, isDone := func() { done = true }, func() bool { return done }
	for !isDone() && err == nil {
		if next() == 0 {
			end, err = s.SendBye()
			stop()
		}
	}
	return end, err
}

func handlersReturnNextState(s ServerStart) (end ServerEnd, err error) {
	for done := false; !done && err == nil; {
		s, err = MatchServerLoop(s,
			func(m ServerLoopAdd) (ServerLoop, error) { return m.Next.SendSum(1) },
			func(m ServerLoopTry) (ServerLoop, error) { return m.Next.SendAgain() },
			func(m ServerLoopBye) (ServerLoop, error) { end, done = m.Next, true; return ServerLoop{}, nil },
		)
	}
	return end, err
}

func addOrStop(s ClientLoop, x int, done *bool, end *ClientEnd) (_ ClientLoop, err error) {
	if x == 0 {
		*done = true
		*end, err = s.SendBye()
		return s, err
	}
	return lib.Add(s, x)
}

func helperSetsFlag(s ClientStart, next func() int) (end ClientEnd, err error) {
	done := false
	for !done && err == nil {
		s, err = addOrStop(s, next(), &done, &end)
	}
	return end, err
}
