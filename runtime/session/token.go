package session

// A Token is the right to make a role's next move. Each generated state wraps
// one. It is for generated code.
type Token struct {
	endpoint *endpoint
	step     uint64
	session  *session // a stale token's endpoint may have passed to another
}

// spend reports whether t is valid, and if so makes it stale and begins a move.
func (t Token) spend() bool {
	return t.endpoint != nil && t.endpoint.step.CompareAndSwap(t.step, t.step+1)
}

// refuse fails the role over a token that could not be spent. If another
// goroutine has won the race for it and is still in its move, that move
// completes first.
func (t Token) refuse() error {
	s, e := t.session, t.endpoint
	if e == nil {
		return errZeroState
	}
	if s.keepEndpoints() {
		e.recordMisuse()
	} else {
		s.fail(e.name, errUsedTwice)
	}
	return s.newError(e.name, errUsedTwice)
}

// recordMisuse fails the role now, or else at the end of the move that it is in.
func (e *endpoint) recordMisuse() {
	for {
		step := e.step.Load()
		if step%2 == 0 {
			e.failUsedTwice()
			return
		}
		if e.step.CompareAndSwap(step, step|misused) {
			return
		}
	}
}

// advance completes a move along a branch of e's state, and returns the token
// for the next.
func (e *endpoint) advance(branch int) Token {
	return e.checked(e.enter(e.state.Branches[branch].Next))
}

// enter and checked are the halves of advance, each small enough to be inlined.
func (e *endpoint) enter(state int) Token {
	e.state = &e.states[state]
	return Token{e, e.step.Add(1), e.session}
}

// checked fails the role if a stale state was used during the move that gave t.
func (e *endpoint) checked(t Token) Token {
	if t.step >= misused {
		e.failUsedTwice()
	}
	return t
}

//go:noinline
func (e *endpoint) failUsedTwice() { e.fail(errUsedTwice) }
