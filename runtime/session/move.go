package session

// A move is one send or receive of a role. This file has the moves that generated
// code calls, with their common case written in line: a rendezvous with a single
// peer. That is worth the repetition, because after a wait the processor
// mispredicts the return from each open call. exchange.go has the general case.

// direct returns the link for a move if the common case applies, or else nil.
func (e *endpoint) direct(send bool) *rendezvous {
	if s := e.state; s.Send == send && e.until == nil && !e.stepwise && uint(s.Peer) < uint(len(e.links)) && len(e.links[s.Peer]) > 0 {
		r, _ := e.links[s.Peer][0].(*rendezvous)
		return r
	}
	return nil
}

// boxOf returns e's cell for a branch of its state. The types differ only if a
// token was moved by hand into another state, which fails the role.
func boxOf[P any](e *endpoint, branch int) (*box[P], error) {
	if messages := e.state.messages(); uint(branch) < uint(len(messages)) {
		if b, ok := e.cell(messages[branch].Message).(*box[P]); ok {
			return b, nil
		}
	}
	return nil, e.fail(errForgedState)
}

// Send sends a branch of the role's state. It is for generated code.
func Send[P any](t Token, branch int, payload P) (next Token, err error) {
	if !t.spend() {
		return Token{}, t.refuse()
	}
	e := t.endpoint
	if uint(branch) >= uint(len(e.state.Branches)) {
		return Token{}, e.fail(errForgedState)
	}
	taken := &e.state.Branches[branch]
	b, ok := e.cells[taken.Message].(*box[P])
	if !ok {
		if b, err = boxOf[P](e, branch); err != nil {
			return Token{}, err
		}
	}
	b.value = payload
	r := e.direct(true)
	if r != nil {
		if balance := r.arrive(e, taken.Message); balance == r.weight || !r.meet(e, balance) {
			e.sleep()
			if e.awake() != nil {
				return Token{}, e.abandon(e.peerAt(e.state.Peer, 0), branch)
			}
		}
	}
	if r == nil || e.pending == noMessage {
		if err := e.send(branch, nil); err != nil {
			return Token{}, err
		}
	}
	return e.checked(e.enter(taken.Next)), nil
}

// An Offer is a message that has arrived, and whose payload is yet to be taken,
// or the news that none will come. It is for generated code.
type Offer struct {
	// Branch is the index of the state's branch that the role takes.
	Branch   int
	endpoint *endpoint
}

// Wait waits until the role can take a branch of its state; from a family, it
// waits for the first member. It is for generated code.
func Wait(t Token) (Offer, error) {
	if !t.spend() {
		return Offer{}, t.refuse()
	}
	e := t.endpoint
	if r := e.direct(false); r != nil {
		if balance := r.arrive(e, receiving); balance == r.weight || !r.meet(e, balance) {
			e.sleep()
			if e.awake() != nil {
				return Offer{}, e.abandon(e.peerAt(e.state.Peer, 0), receiving)
			}
		}
		if branch := e.state.branchOf(e.state.Peer, e.pending); branch >= 0 {
			return Offer{branch, e}, nil
		} else if e.pending != noMessage {
			return Offer{}, e.fail(e.unexpected(e.pending))
		}
	}
	branch, err := e.recv()
	if err != nil {
		return Offer{}, err
	}
	return Offer{branch, e}, nil
}

// Take returns the payload of an offer. It is for generated code.
func Take[P any](o Offer) (payload P, next Token, err error) {
	e := o.endpoint
	taken := &e.state.Branches[o.Branch]
	b, ok := e.cells[taken.Message].(*box[P])
	if !ok {
		if b, err = boxOf[P](e, o.Branch); err != nil {
			return payload, Token{}, err
		}
	}
	return b.take(), e.checked(e.enter(taken.Next)), nil
}

// TakeClosed completes a move whose offer is an [IfClosed] branch. It is for
// generated code.
func TakeClosed(o Offer) Token { return o.endpoint.advance(o.Branch) }

// Recv is Wait, then Take. It is for generated code.
func Recv[P any](t Token) (payload P, next Token, err error) {
	o, err := Wait(t)
	if err != nil {
		return payload, Token{}, err
	}
	return Take[P](o)
}
