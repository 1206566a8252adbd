package session

import "context"

// Member returns the index of the family member that was given ctx, or -1 if
// that is no member of the named family. It is for generated code.
func Member(ctx context.Context, family string) int {
	if s, e := roleOf(ctx); s != nil && s.protocol.Roles[e.id.role].Name == family {
		return e.id.member
	}
	return -1
}

// Members returns the size of the named family in the session whose role was
// given ctx, or 0 if there is none. It is for generated code.
func Members(ctx context.Context, family string) int {
	if s, _ := roleOf(ctx); s != nil {
		for i, r := range s.protocol.Roles {
			if r.Name == family {
				return s.sizes[i]
			}
		}
	}
	return 0
}

// SendEach sends a branch to each member of a family in turn. It is for
// generated code.
func SendEach[P any](t Token, branch int, payload func(member int) P) (Token, error) {
	if !t.spend() {
		return Token{}, t.refuse()
	}
	e := t.endpoint
	b, err := boxOf[P](e, branch)
	switch {
	case err != nil:
	case e.session.network != nil || e.stepwise || e.until != nil:
		err = e.send(branch, func(member int) { b.value = payload(member) })
	default: // the same with fewer calls open while it waits, as in Send
		if err := e.checkMove(true); err != nil {
			return Token{}, err
		}
		taken := &e.state.Branches[branch]
		role := e.state.peerOf(taken)
		for i, l := range e.links[role] {
			b.value = payload(e.partner + i)
			if err := l.send(e, taken.Message); err != nil {
				if err = e.sendFailed(e.peerAt(role, i), branch, err); err != nil {
					return Token{}, err
				}
			}
		}
	}
	if err != nil {
		return Token{}, err
	}
	return e.advance(branch), nil
}

// TakeEach returns the payload of an offer from a family's first member, and
// those that it then receives from the others. It is for generated code.
func TakeEach[P any](o Offer) ([]P, Token, error) {
	e := o.endpoint
	b, err := boxOf[P](e, o.Branch)
	if err != nil {
		return nil, Token{}, err
	}
	role := e.state.Peer
	links := e.links[role]
	payloads := append(make([]P, 0, len(links)), b.take())
	want := e.state.Branches[o.Branch].Message
	for i := 1; i < len(links); i++ {
		message, err := noMessage, e.beforeMessage(e.peerAt(role, i))
		if err == nil {
			message, err = links[i].recv(e)
		}
		if err != nil || message != want {
			if err := e.checkMember(i, o.Branch, message, err); err != nil {
				return nil, Token{}, err
			}
		}
		payloads = append(payloads, b.take())
	}
	return payloads, e.advance(o.Branch), nil
}

// RecvEach is Wait, then TakeEach. It is for generated code.
func RecvEach[P any](t Token) ([]P, Token, error) {
	o, err := Wait(t)
	if err != nil {
		return nil, Token{}, err
	}
	return TakeEach[P](o)
}

// Column returns one field of each payload. It is for generated code.
func Column[P, F any](payloads []P, field func(P) F) []F {
	column := make([]F, len(payloads))
	for i, p := range payloads {
		column[i] = field(p)
	}
	return column
}
