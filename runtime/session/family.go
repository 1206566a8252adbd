package session

import "context"

type endpointKey struct{}

// Member returns the index of the family member that was given ctx, or -1 if
// that is no member of the named family. It is for generated code.
func Member(ctx context.Context, family string) int {
	if e, ok := ctx.Value(endpointKey{}).(*endpoint); ok {
		for _, r := range e.session.protocol.Roles {
			if r.Name == family && r.memberName(e.member) == e.name {
				return e.member
			}
		}
	}
	return -1
}

// Members returns the size of the named family in the session whose role was
// given ctx, or 0 if there is none. It is for generated code.
func Members(ctx context.Context, family string) int {
	if e, ok := ctx.Value(endpointKey{}).(*endpoint); ok {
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
	links, err := t.begin(true)
	if err != nil {
		return Token{}, err
	}
	e := t.endpoint
	b := boxOf[P](e, branch)
	if b == nil {
		return Token{}, e.session.interrupted()
	}
	for member, l := range links {
		b.value = payload(member)
		if err := l.send(e, e.state.Branches[branch].Message); err != nil {
			return Token{}, err
		}
	}
	return e.advance(branch), nil
}

// TakeEach returns the payload of an offer from a family's first member, and
// those that it then receives from the others. It is for generated code.
func TakeEach[P any](o Offer) ([]P, Token, error) {
	e := o.endpoint
	message, b := e.pending, boxOf[P](e, o.Branch)
	if b == nil {
		return nil, Token{}, e.session.interrupted()
	}
	links := e.links[e.state.Peer]
	payloads := append(make([]P, 0, len(links)), b.take())
	for _, l := range links[1:] {
		got, err := l.recv(e)
		if err != nil {
			return nil, Token{}, err
		}
		if got != message {
			return nil, Token{}, e.fail(e.unexpected(got))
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
