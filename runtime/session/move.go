package session

// A move is one send or receive of a role. This file has the moves that generated
// code calls. A move takes one of three paths, each slower than the one before:
//
//   - a plain rendezvous, written in line;
//   - attempt, for any other message;
//   - the general case in exchange.go, also when the others found no message.
//
// The first two park in Send, Wait or Recv itself. That is worth the repetition, because
// after a wait the processor mispredicts the return from each call that is open.

// direct returns the link for a move if that is a plain rendezvous, or else nil.
func (e *endpoint) direct(send bool) *rendezvous {
	if s := e.state; s.Send == send && e.until == nil && !e.stepwise && uint(s.Peer) < uint(len(e.links)) && len(e.links[s.Peer]) > 0 {
		r, _ := e.links[s.Peer][0].(*rendezvous)
		return r
	}
	return nil
}

// attempt tries a move that passes a message. It sends a branch of e's state,
// or receives if branch is the constant receiving. It reports whether the caller
// must then sleep; for a move with Until, it sleeps itself. After that, e.pending
// is the message that has passed, or else noMessage.
func (e *endpoint) attempt(branch int) (mustSleep bool, err error) {
	state, message := e.state, receiving
	e.pending = noMessage
	if e.stepwise || state.Send == (branch == receiving) || len(state.Branches) == 0 {
		return false, nil
	}
	b := &state.Branches[max(branch, 0)]
	role := state.peerOf(b)
	if role < 0 || len(e.links[role]) == 0 {
		return false, nil
	}
	if e.session.ctx.ended() || e.until != nil && isClosed(e.untilDone) {
		return false, nil
	}
	if state.Send {
		message = b.Message
	}
	// Naming the kinds is quicker than converting to their interface.
	var l localLink
	switch concrete := e.links[role][0].(type) {
	case *rendezvous:
		l, mustSleep = concrete, concrete.arrive(e, message)
	case *remoteLink:
		if e.until != nil || b.Kind != isMessage || state.Peer == SeveralPeers {
			return false, nil
		}
		return false, e.attemptRemote(concrete, branch, message)
	case *queueLink:
		l, mustSleep = concrete, concrete.arrive(e, message)
	}
	if e.until == nil {
		return mustSleep, nil
	}
	if mustSleep && !e.sleepUntil(l) && e.awake() != nil {
		return false, e.abandonFirst(branch)
	}
	if e.pending != noMessage {
		e.until = nil
	}
	return false, nil
}

// attemptRemote is the rest of attempt for a link to another process. A link that has
// ended or is lost says so again, so a receive leaves those to the general case.
func (e *endpoint) attemptRemote(l *remoteLink, branch, message int) error {
	if message != receiving {
		e.pending = message
		if err := l.send(e, message); err != nil {
			return e.sendFailed(l.peer, branch, err)
		}
		return nil
	}
	message, err := l.recv(e)
	if err == nil {
		e.pending = message
	} else if e.failure() != nil {
		return e.abandon(l.peer, branch)
	}
	return nil
}

// abandonFirst is abandon for a move with the state's peer, or its first member.
func (e *endpoint) abandonFirst(branch int) error {
	return e.abandon(e.peerAt(e.state.peerOf(&e.state.Branches[max(branch, 0)]), 0), branch)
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
	var mustSleep bool
	if r := e.direct(true); r != nil {
		balance := r.announce(e, taken.Message)
		mustSleep = balance == r.weight || r.meet(e, balance)
	} else if mustSleep, err = e.attempt(branch); err != nil {
		return Token{}, err
	}
	if mustSleep {
		e.sleep()
		if e.awake() != nil {
			return Token{}, e.abandonFirst(branch)
		}
	}
	if e.pending == noMessage {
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
func Wait(t Token) (_ Offer, err error) {
	if !t.spend() {
		return Offer{}, t.refuse()
	}
	e := t.endpoint
	var mustSleep bool
	if r := e.direct(false); r != nil {
		balance := r.announce(e, receiving)
		mustSleep = balance == r.weight || r.meet(e, balance)
	} else if mustSleep, err = e.attempt(receiving); err != nil {
		return Offer{}, err
	}
	if mustSleep {
		e.sleep()
		if e.awake() != nil {
			return Offer{}, e.abandonFirst(receiving)
		}
	}
	if branch := e.state.branchOf(e.sender, e.pending); branch >= 0 {
		return Offer{branch, e}, nil
	}
	return e.offer()
}

// offer returns the branch of the message that a receive has found. If it found
// none, offer waits as the general case does.
func (e *endpoint) offer() (Offer, error) {
	if e.pending == noMessage {
		branch, err := e.recv()
		return Offer{branch, e}, err
	}
	branch := e.state.branchOf(e.sender, e.pending)
	if branch < 0 {
		return Offer{}, e.fail(e.unexpected(e.pending))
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
	if !t.spend() {
		return payload, Token{}, t.refuse()
	}
	e := t.endpoint
	mustSleep := false
	if r := e.direct(false); r != nil {
		balance := r.announce(e, receiving)
		mustSleep = balance == r.weight || r.meet(e, balance)
	} else if mustSleep, err = e.attempt(receiving); err != nil {
		return payload, Token{}, err
	}
	if mustSleep {
		e.sleep()
		if e.awake() != nil {
			return payload, Token{}, e.abandonFirst(receiving)
		}
	}
	if branches := e.state.Branches; len(branches) == 1 && branches[0].Message == e.pending {
		if b, ok := e.cells[e.pending].(*box[P]); ok {
			return b.take(), e.checked(e.enter(branches[0].Next)), nil
		}
	}
	o, err := e.offer()
	if err != nil {
		return payload, Token{}, err
	}
	return Take[P](o)
}
