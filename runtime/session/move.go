package session

// A Token is the right to make a role's next move. Each generated state wraps
// one. It is for generated code.
type Token struct {
	endpoint *endpoint
	step     uint64
}

// begin spends t on a move, and returns the links to the peer's members.
func (t Token) begin(send bool) ([]link, error) {
	e := t.endpoint
	if e == nil {
		return nil, errZeroState
	}
	if !e.step.CompareAndSwap(t.step, t.step+1) {
		return nil, e.refuseStale()
	}
	if e.session.ctx.Err() != nil {
		return nil, e.session.interrupted()
	}
	if s := e.state; s.Send != send || len(s.Branches) == 0 || s.Peer < 0 {
		return nil, e.fail(errForgedState)
	}
	return e.links[e.state.Peer], nil
}

// refuseStale fails the session. If another goroutine has won the race for the
// state and is still in its move, that move completes first.
func (e *endpoint) refuseStale() error {
	for {
		step := e.step.Load()
		if step%2 == 0 {
			e.fail(errUsedTwice)
		} else if !e.step.CompareAndSwap(step, step|misused) {
			continue
		}
		return &Error{Protocol: e.session.protocol.Name, Role: e.name, Err: errUsedTwice}
	}
}

// advance completes a move along the branch.
func (e *endpoint) advance(branch int) Token {
	e.state = &e.states[e.state.Branches[branch].Next]
	step := e.step.Add(1)
	if step&misused != 0 {
		e.fail(errUsedTwice)
	}
	return Token{e, step}
}

// boxOf returns e's cell for a branch of its state. The types differ only if a
// token was moved by hand into another state.
func boxOf[P any](e *endpoint, branch int) (*box[P], int, error) {
	if branch < len(e.state.Branches) {
		message := e.state.Branches[branch].Message
		if b, ok := e.cell(message).(*box[P]); ok {
			return b, message, nil
		}
	}
	return nil, 0, e.fail(errForgedState)
}

// Send sends a branch of the role's state. It is for generated code.
func Send[P any](t Token, branch int, payload P) (Token, error) {
	links, err := t.begin(true)
	if err != nil {
		return Token{}, err
	}
	e := t.endpoint
	b, message, err := boxOf[P](e, branch)
	if err != nil {
		return Token{}, err
	}
	b.value = payload
	// This is the rendezvous's send, in line: after a wait, the processor
	// mispredicts the return from each call that is open.
	if r, ok := links[0].(*rendezvous); ok {
		if !r.arrive(e, message) && !e.parked() {
			return Token{}, e.session.interrupted()
		}
	} else if err := links[0].send(e, message); err != nil {
		return Token{}, err
	}
	return e.advance(branch), nil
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
	links, err := t.begin(false)
	if err != nil {
		return Offer{}, err
	}
	e := t.endpoint
	var message int
	if r, ok := links[0].(*rendezvous); ok { // in line, as in Send
		if !r.arrive(e, receiving) && !e.parked() {
			return Offer{}, e.session.interrupted()
		}
		message = e.pending
	} else if message, err = links[0].recv(e); err != nil {
		return Offer{}, err
	}
	branch := e.state.branchOf(message)
	if branch < 0 {
		return Offer{}, e.fail(e.unexpected(message))
	}
	return Offer{branch, e}, nil
}

// Take returns the payload of an offer. It is for generated code.
func Take[P any](o Offer) (payload P, next Token, err error) {
	b, _, err := boxOf[P](o.endpoint, o.Branch)
	if err != nil {
		return payload, Token{}, err
	}
	payload = b.take()
	return payload, o.endpoint.advance(o.Branch), nil
}

// Recv is Wait, then Take. It is for generated code.
func Recv[P any](t Token) (payload P, next Token, err error) {
	o, err := Wait(t)
	if err != nil {
		return payload, Token{}, err
	}
	return Take[P](o)
}
