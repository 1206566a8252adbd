package session

// The moves are the hot path. Their common case is written in line, since after
// a wait the processor mispredicts the return from each call that is open.

// A Token is the right to make a role's next move. Each generated state wraps
// one. It is for generated code.
type Token struct {
	endpoint *endpoint
	step     uint64
}

// spend reports whether t is valid, and if so makes it stale.
func (t Token) spend() bool {
	return t.endpoint != nil && t.endpoint.step.CompareAndSwap(t.step, t.step+1)
}

// refuse fails the session over a token that could not be spent. If another
// goroutine has won the race for it and is still in its move, that move
// completes first.
func (t Token) refuse() error {
	e := t.endpoint
	if e == nil {
		return errZeroState
	}
	for {
		step := e.step.Load()
		if step%2 == 0 {
			e.failUsedTwice()
		} else if !e.step.CompareAndSwap(step, step|misused) {
			continue
		}
		return &Error{Protocol: e.session.protocol.Name, Role: e.name, Err: errUsedTwice}
	}
}

// begin spends t on a move, and returns the links to the peer's members.
func (t Token) begin(send bool) ([]link, error) {
	if !t.spend() {
		return nil, t.refuse()
	}
	return t.endpoint.peer(send)
}

// peer returns the links for a move that has begun.
func (e *endpoint) peer(send bool) ([]link, error) {
	if e.session.ctx.Err() != nil {
		return nil, e.session.interrupted()
	}
	if s := e.state; s.Send != send || len(s.Branches) == 0 || s.Peer < 0 {
		return nil, e.fail(errForgedState)
	}
	return e.links[e.state.Peer], nil
}

// direct returns the link for a move if that is a rendezvous, which checks for
// a failure itself. Otherwise the move must ask peer.
func (e *endpoint) direct(send bool) *rendezvous {
	if s := e.state; s.Send == send && uint(s.Peer) < uint(len(e.links)) && len(e.links[s.Peer]) > 0 {
		r, _ := e.links[s.Peer][0].(*rendezvous)
		return r
	}
	return nil
}

// advance completes a move along the branch.
func (e *endpoint) advance(branch int) Token {
	return e.checked(e.enter(e.state.Branches[branch].Next))
}

func (e *endpoint) enter(state int) Token {
	e.state = &e.states[state]
	return Token{e, e.step.Add(1)}
}

// checked fails the session if a stale state was used during the move that gave t.
func (e *endpoint) checked(t Token) Token {
	if t.step >= misused {
		e.failUsedTwice()
	}
	return t
}

//go:noinline
func (e *endpoint) failUsedTwice() { e.fail(errUsedTwice) }

// boxOf returns e's cell for a branch of its state. It fails the session and
// returns nil if a token was moved by hand into another state.
func boxOf[P any](e *endpoint, branch int) *box[P] {
	if branch < len(e.state.Branches) {
		if b, ok := e.cell(e.state.Branches[branch].Message).(*box[P]); ok {
			return b
		}
	}
	e.fail(errForgedState)
	return nil
}

// Send sends a branch of the role's state. It is for generated code.
func Send[P any](t Token, branch int, payload P) (Token, error) {
	if !t.spend() {
		return Token{}, t.refuse()
	}
	e := t.endpoint
	if uint(branch) >= uint(len(e.state.Branches)) {
		return Token{}, e.fail(errForgedState)
	}
	taken := e.state.Branches[branch]
	b, ok := e.cells[taken.Message].(*box[P])
	if !ok {
		if b = boxOf[P](e, branch); b == nil {
			return Token{}, e.session.interrupted()
		}
	}
	b.value = payload
	if r := e.direct(true); r == nil {
		if err := e.send(taken.Message); err != nil {
			return Token{}, err
		}
	} else if !(r.isSecond(e, taken.Message) && r.transfer(e)) {
		e.sleep()
		if err := e.awake(); err != nil {
			return Token{}, err
		}
	}
	return e.checked(e.enter(taken.Next)), nil
}

func (e *endpoint) send(message int) error {
	links, err := e.peer(true)
	if err != nil {
		return err
	}
	return links[0].send(e, message)
}

func (e *endpoint) recv() error {
	links, err := e.peer(false)
	if err == nil {
		e.pending, err = links[0].recv(e)
	}
	return err
}

// An Offer is a message that has arrived, and whose payload is yet to be taken.
// It is for generated code.
type Offer struct {
	// Branch is the index of the message among the branches of the state.
	Branch   int
	endpoint *endpoint
}

// Wait waits for a message; from a family, for that of its first member. It is
// for generated code.
func Wait(t Token) (Offer, error) {
	if !t.spend() {
		return Offer{}, t.refuse()
	}
	e := t.endpoint
	if r := e.direct(false); r == nil {
		if err := e.recv(); err != nil {
			return Offer{}, err
		}
	} else if !(r.isSecond(e, receiving) && r.transfer(e)) {
		e.sleep()
		if err := e.awake(); err != nil {
			return Offer{}, err
		}
	}
	branch := e.state.branchOf(e.pending)
	if branch < 0 {
		return Offer{}, e.fail(e.unexpected(e.pending))
	}
	return Offer{branch, e}, nil
}

// Take returns the payload of an offer. It is for generated code.
func Take[P any](o Offer) (payload P, next Token, err error) {
	e := o.endpoint
	b, ok := e.cells[e.pending].(*box[P])
	if !ok {
		if b = boxOf[P](e, o.Branch); b == nil {
			return payload, Token{}, e.session.interrupted()
		}
	}
	return b.take(), e.checked(e.enter(e.state.Branches[o.Branch].Next)), nil
}

// Recv is Wait, then Take. It is for generated code.
func Recv[P any](t Token) (payload P, next Token, err error) {
	o, err := Wait(t)
	if err != nil {
		return payload, Token{}, err
	}
	return Take[P](o)
}
