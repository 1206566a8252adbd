package session

import "context"

// Member returns the index of the family member that was given ctx, or -1 if
// that is no member of the named family. It is for generated code.
func Member(ctx context.Context, family string) int {
	if e := endpointOf(ctx); e != nil && e.session.protocol.Roles[e.id.role].Name == family {
		return e.id.member
	}
	return -1
}

// Members returns the size of the named family in the session whose role was
// given ctx, or 0 if there is none. It is for generated code.
func Members(ctx context.Context, family string) int {
	if e := endpointOf(ctx); e != nil {
		for i, r := range e.session.protocol.Roles {
			if r.Name == family {
				return e.session.sizes[i]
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
	if err == nil {
		err = e.send(branch, func(member int) { b.value = payload(member) })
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
	payloads := append(make([]P, 0, len(e.links[e.state.Peer])), b.take())
	if err := e.recvFromOtherMembers(o.Branch, func() { payloads = append(payloads, b.take()) }); err != nil {
		return nil, Token{}, err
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
