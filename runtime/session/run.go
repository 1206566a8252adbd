package session

import (
	"context"
	"errors"
	"sync"
)

// A Func plays a role from its first token to its last. It is for generated code.
type Func func(context.Context, Token) (Token, error)

// Bind turns role functions into Funcs, given how to wrap a token in the role's
// start state and how to unwrap its end state. A nil function stays nil. It is
// for generated code.
func Bind[S, E any](start func(Token) S, end func(E) Token, fns ...func(context.Context, S) (E, error)) []Func {
	bound := make([]Func, len(fns))
	for i, fn := range fns {
		if fn != nil {
			bound[i] = func(ctx context.Context, t Token) (Token, error) {
				last, err := fn(ctx, start(t))
				return end(last), err
			}
		}
	}
	return bound
}

var (
	errNoFunc    = errors.New("it has no function")
	errNoMembers = errors.New("a family needs at least one member")
)

// Run plays a whole session in this process, with one Func for each member of
// each role, and returns when all have returned. It is for generated code.
func Run(ctx context.Context, p *Protocol, roles [][]Func, opts ...Option) error {
	c, err := newConfig(opts)
	if err != nil {
		return err
	}
	sizes := make([]int, len(roles))
	var fns []Func
	for role, members := range roles {
		if len(members) == 0 {
			return &Error{Protocol: p.Name, Role: p.Roles[role].Name, Err: errNoMembers}
		}
		for member, fn := range members {
			if fn == nil {
				return &Error{Protocol: p.Name, Role: p.Roles[role].memberName(member), Err: errNoFunc}
			}
		}
		sizes[role] = len(members)
		fns = append(fns, members...)
	}
	s := newSession(ctx, p, sizes, c)
	s.connectLocally()
	return s.supervise(func() {
		if s.scheduled {
			s.schedule(fns)
			return
		}
		var wg sync.WaitGroup
		for i, e := range s.endpoints {
			wg.Go(func() { e.play(fns[i]) })
		}
		wg.Wait()
	})
}

// connectLocally adds an endpoint for each member of each role, and links them.
func (s *session) connectLocally() {
	members := make([][]*endpoint, len(s.sizes))
	for role, size := range s.sizes {
		for member := range size {
			s.addEndpoint(role, member)
		}
		members[role] = s.endpoints[len(s.endpoints)-size:]
	}
	for _, pair := range s.protocol.linkedRoles() {
		for _, a := range members[pair[0]] {
			for _, b := range members[pair[1]] {
				ab, ba := s.localLinks(a, b)
				a.links[pair[1]] = append(a.links[pair[1]], ab)
				b.links[pair[0]] = append(b.links[pair[0]], ba)
			}
		}
	}
}

func (s *session) localLinks(a, b *endpoint) (ab, ba link) {
	if s.window > 0 {
		ab, ba = newWindowed(a, b)
	} else {
		r := &rendezvous{a: a, b: b}
		ab, ba = r, r
	}
	if s.seed != 0 {
		return shuffled{ab}, shuffled{ba}
	}
	return ab, ba
}
